import { bigint, integer, jsonb, pgTable, pgView, primaryKey, serial, text } from "drizzle-orm/pg-core"
import { Schema } from "effect"
import { belongsTo, Entity, embedded, hasMany, hasOne, manyToMany, Subclass } from "rowbound"
import { fromTable } from "rowbound/drizzle"

const { Int, NullOr, String: Text } = Schema

export class Author extends Entity("author", {
  fields: { id: Int, name: Text, mentorId: NullOr(Int), home: NullOr(embedded(Schema.Struct({ city: Text }))) },
  key: "id",
  generated: ["id"]
}) {
  get books() {
    return hasMany(this, Book, "authorId", { orderBy: { title: "asc" } })
  }
  get mentor() {
    return belongsTo(this, Author, "mentorId")
  }
  get debut() {
    return hasOne(this, Book, "authorId")
  }
}

export class Book extends Entity("book", {
  fields: { id: Int, authorId: Int, title: Text, state: Schema.Literals(["draft", "out"]), version: Int },
  key: "id",
  generated: ["id", "state"],
  version: "version"
}) {
  get author() {
    return belongsTo(this, Author, "authorId")
  }
  get seats() {
    return manyToMany(this, Seat, { through: "book_seat", from: "bookId", to: ["hall", "nr"] })
  }
  retitle(title: string) {
    return this.with({ title })
  }
}

export class Seat extends Entity("seat", { fields: { hall: Text, nr: Int }, key: ["hall", "nr"] }) {}

export class Ranking extends Entity("ranking", { fields: { id: Int, place: Int }, key: "id", readonly: true }) {}

export class Animal extends Entity("animal", {
  fields: { id: Int, kind: Text, name: Text },
  key: "id",
  discriminator: "kind"
}) {
  static get subclasses() {
    return [Dog]
  }
  get owner() {
    return belongsTo(this, Author, "id")
  }
  rename(name: string) {
    return this.with({ name })
  }
}

export class Dog extends Subclass(Animal, { fields: { breed: Text }, tag: "dog" }) {
  static get subclasses() {
    return [Guide]
  }
}

export class Guide extends Subclass(Dog, { fields: { school: NullOr(Text) }, tag: "guide", table: "guide" }) {}

export const notes = pgTable("note", {
  id: serial().primaryKey(),
  body: text().notNull(),
  size: bigint({ mode: "bigint" }),
  meta: jsonb().$type<{ pinned: boolean }>().notNull().default({ pinned: false }),
  year: text().notNull(),
  version: integer().notNull()
})

export class Note extends fromTable(notes, { version: "version", fields: { year: Schema.NumberFromString } }) {
  get author() {
    return belongsTo(this, Author, "id")
  }
}

const pairs = pgTable("pair", { a: text().notNull(), b: integer().notNull() }, (it) => [
  primaryKey({ columns: [it.a, it.b] })
])

export class Pair extends fromTable(pairs, { key: ["a", "b"] }) {}

export class Total extends fromTable(pgView("total", { id: integer().notNull() }).existing(), { key: "id" }) {}

export class Poodle extends fromTable(pgTable("poodle", { dogId: integer().primaryKey(), cut: text().notNull() }), {
  extends: Dog,
  tag: "poodle"
}) {}
