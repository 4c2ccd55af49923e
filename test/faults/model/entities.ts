/** The classes that the programs use. schema.ts describes the same ones to the reference. */
import { Schema } from "effect"
import { belongsTo, Entity, embedded, hasMany, manyToMany, Subclass } from "rowbound"

const { Int, NullOr } = Schema
const [id, version, stock, title] = [Int, Int, Int, Schema.String]
const due = NullOr(Schema.Date)
const meta = Schema.Struct({ hits: Int })
const values = {
  title,
  stock,
  due,
  meta,
  labels: Schema.Array(Schema.String),
  loan: NullOr(embedded(Schema.Struct({ reader: Schema.String, until: Schema.Date, times: Int })))
}
const generated = ["id", "stock", "meta", "labels"]

export class Shelf extends Entity("shelf", {
  fields: { id, title, version },
  key: "id",
  generated: ["id"],
  version: "version"
}) {
  get books() {
    return hasMany(this, Book, "shelfId", { removeOrphans: true })
  }
  get notes() {
    return hasMany(this, Note, "shelfId")
  }
  get gadgets() {
    return hasMany(this, Gadget, "shelfId", { cascade: true })
  }
  get picks() {
    return hasMany(this, Pick, "shelfId", { cascade: true })
  }
  get tags() {
    return manyToMany(this, Tag, { through: Pick, from: "shelfId", to: "tagId", cascade: true })
  }
}

export class Book extends Entity("book", {
  fields: { id, shelfId: NullOr(Int), ...values, version },
  key: "id",
  generated,
  version: "version"
}) {
  get shelf() {
    return belongsTo(this, Shelf, "shelfId")
  }
  get notes() {
    return hasMany(this, Note, "bookId", { removeOrphans: true })
  }
  get tags() {
    return manyToMany(this, Tag, { through: "book_tag", from: "bookId", to: "tagId", cascade: true })
  }
}

/** A second class on `book`, with its version. */
export class Listing extends Entity("book", {
  fields: { id, title, stock, meta, version },
  key: "id",
  generated: ["id", "stock", "meta"],
  version: "version"
}) {}

/** A second class on `book`, without its version. */
export class Spine extends Entity("book", { fields: { id, title, stock }, key: "id", generated: ["id", "stock"] }) {}

export class Note extends Entity("note", {
  fields: { id, bookId: NullOr(Int), shelfId: NullOr(Int), ...values },
  key: "id",
  generated
}) {
  get book() {
    return belongsTo(this, Book, "bookId")
  }
  get shelf() {
    return belongsTo(this, Shelf, "shelfId")
  }
}

/** A second class on `note`. It has no `belongsTo`, so clearing its `bookId` makes no orphan. */
export class Memo extends Entity("note", {
  fields: { id, bookId: NullOr(Int), title, stock, due },
  key: "id",
  generated: ["id", "stock"]
}) {}

export class Tag extends Entity("tag", {
  fields: { id, label: NullOr(Schema.String), title },
  key: "id",
  generated: ["id"]
}) {
  get books() {
    return manyToMany(this, Book, { through: "book_tag", from: "tagId", to: "bookId", cascade: true })
  }
  get shelves() {
    return manyToMany(this, Shelf, { through: Pick, from: "tagId", to: "shelfId", cascade: true })
  }
}

export class Pick extends Entity("pick", {
  fields: { shelfId: Int, tagId: Int, stock },
  key: ["shelfId", "tagId"],
  generated: ["stock"]
}) {}

export class Gadget extends Entity("gadget", {
  fields: { id, kind: Schema.String, shelfId: NullOr(Int), title, version },
  key: "id",
  generated: ["id"],
  version: "version",
  discriminator: "kind"
}) {
  static get subclasses() {
    return [Lamp, Clock]
  }
}

export class Lamp extends Subclass(Gadget, { tag: "Lamp", fields: { watts: Int } }) {}

export class Clock extends Subclass(Gadget, { tag: "Clock", table: "clock", fields: { chime: Schema.String } }) {}

export const classes = { Shelf, Book, Listing, Spine, Note, Memo, Tag, Pick, Gadget, Lamp, Clock }
