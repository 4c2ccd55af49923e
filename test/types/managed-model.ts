import { integer, pgTable, serial, text, timestamp } from "drizzle-orm/pg-core"
import { Schema } from "effect"
import { Entity, embedded, Pg, Subclass } from "rowbound"
import { fromTable } from "rowbound/drizzle"

const { Date: Time, Int, NullOr, String: Text } = Schema

export const managed = {
  scopedBy: ["orgId"],
  softDelete: "deletedAt",
  timestamps: { created: "createdAt", updated: "updatedAt" }
} as const

export const docFields = {
  id: Int,
  orgId: Int,
  title: Text,
  hits: Int,
  createdAt: Time,
  updatedAt: Time,
  deletedAt: NullOr(Time),
  version: Int
}

export class Doc extends Entity("doc", {
  name: "Doc",
  fields: docFields,
  key: "id",
  generated: ["id", "hits"],
  version: "version",
  scopedBy: ["orgId"],
  softDelete: "deletedAt",
  timestamps: { created: "createdAt", updated: "updatedAt" }
}) {}

export class Memo extends Subclass(Doc, { name: "Memo", table: "memo", fields: { to: Text } }) {}

export const docs = pgTable("doc", {
  id: serial().primaryKey(),
  orgId: integer().notNull(),
  title: text().notNull(),
  hits: integer().notNull().default(0),
  createdAt: timestamp().notNull(),
  updatedAt: timestamp().notNull(),
  deletedAt: timestamp(),
  version: integer().notNull()
})

export class TableDoc extends fromTable(docs, {
  name: "TableDoc",
  version: "version",
  scopedBy: ["orgId"],
  softDelete: "deletedAt",
  timestamps: { created: "createdAt", updated: "updatedAt" }
}) {}

export class TableMemo extends fromTable(pgTable("memo", { id: integer().primaryKey(), to: text().notNull() }), {
  name: "TableMemo",
  extends: TableDoc
}) {}

/** A field of each kind that a computed value may or may not fit. */
export class Kinds extends Entity("kinds", {
  fields: {
    id: Int,
    count: NullOr(Int),
    big: Schema.BigInt,
    price: Pg.Numeric,
    at: NullOr(Time),
    exactlyAt: Pg.Timestamptz,
    utc: Schema.DateTimeUtcFromDate,
    open: Schema.Boolean,
    state: Schema.Literals(["draft", "out"]),
    tags: Schema.Array(Text),
    home: embedded(Schema.Struct({ city: Text }))
  },
  key: "id",
  generated: ["big", "price", "exactlyAt", "utc", "open", "state", "tags", "home"]
}) {}
