import { integer, pgTable, serial, text } from "drizzle-orm/pg-core"
import type { PgliteDatabase } from "drizzle-orm/pglite"
import { Context, Effect, Schema } from "effect"
import { belongsTo, repository } from "rowbound"
import { fromTable, rowbound, toEntities } from "rowbound/drizzle"
import { Address, Book, committed } from "./domain.js"

export const reviews = pgTable("review", {
  id: serial().primaryKey(),
  bookId: integer().notNull(),
  body: text().notNull(),
  placeStreet: text().notNull(),
  placeCity: text().notNull(),
  version: integer().notNull().default(1)
})

export const replies = pgTable("reply", { id: integer().primaryKey(), answer: text() })

export class Review extends fromTable(reviews, {
  version: "version",
  fields: { body: Schema.NonEmptyString, place: Address },
  omit: ["placeStreet", "placeCity"]
}) {
  get book() {
    return belongsTo(this, Book, "bookId")
  }
}

export class Reply extends fromTable(replies, { extends: Review }) {}

declare const db: PgliteDatabase

export class Database extends Context.Service<Database, PgliteDatabase>()("Database") {}

export const orm = rowbound(db)
export const layered = rowbound(Database)
export const reviewRepository = repository(Review)
export const mapper = toEntities(Review)
export const allReviews = () => db.select().from(reviews).then(mapper)
export const query = layered.query((db, select) => db.select(select(Review)).from(reviews))
export const inUnit = () =>
  orm.unit(async (uow) => ({ uow, trees: await uow.expand(await uow.find(Reply), { book: true }) }))
export const provided = Effect.provide(committed(1), orm.layer)
