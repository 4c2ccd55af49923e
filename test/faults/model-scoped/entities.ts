/** The classes that the programs use. schema.ts describes the same ones to the reference. */
import { Schema } from "effect"
import { belongsTo, Entity, hasMany } from "rowbound"

const { Int, NullOr } = Schema
const fields = { id: Int, orgId: Int, title: Schema.String, stock: Int, deletedAt: NullOr(Schema.Date) }
const childFields = { ...fields, ownerId: NullOr(Int) }
const options = { key: "id", scopedBy: ["orgId"], softDelete: "deletedAt" }

class Folder extends Entity("folder", { fields: { ...fields, version: Int }, ...options, version: "version" }) {
  get children() {
    return hasMany(this, Doc, "ownerId", { removeOrphans: true })
  }
}

class Doc extends Entity("doc", { fields: childFields, ...options }) {
  get owner() {
    return belongsTo(this, Folder, "ownerId")
  }
}

class Board extends Entity("board", { fields, ...options }) {
  get children() {
    return hasMany(this, Card, "ownerId", { cascade: true })
  }
}

class Card extends Entity("card", { fields: { ...childFields, version: Int }, ...options, version: "version" }) {}

export const classes = { Folder, Doc, Board, Card }
