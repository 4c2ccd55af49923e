import type { LibSQLDatabase } from "drizzle-orm/libsql"
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core"
import { Context, Effect, Schema } from "effect"
import { belongsTo, repository } from "rowbound"
import { fromTable, rowbound, toEntities } from "rowbound/drizzle/sqlite"
import { Book, committed } from "./domain.js"

export const reviews = sqliteTable("review", {
  id: integer().primaryKey(),
  bookId: integer().notNull(),
  body: text().notNull(),
  isShown: integer({ mode: "boolean" }).notNull(),
  writtenAt: integer({ mode: "timestamp_ms" }),
  version: integer().notNull().default(1)
})

export const replies = sqliteTable("reply", { id: integer().primaryKey(), answer: text() })

export class Review extends fromTable(reviews, { version: "version", fields: { body: Schema.NonEmptyString } }) {
  get book() {
    return belongsTo(this, Book, "bookId")
  }
}

export class Reply extends fromTable(replies, { extends: Review }) {}

declare const db: LibSQLDatabase

export class Database extends Context.Service<Database, LibSQLDatabase>()("Database") {}

export const orm = rowbound(db, { dates: "iso", busyTimeout: "1 second", ownConnection: true })
export const layered = rowbound(Database)
export const reviewRepository = repository(Review)
export const mapper = toEntities(Review)
export const allReviews = () => db.select().from(reviews).then(mapper)
export const query = layered.query((db, select) => db.select(select(Review)).from(reviews))
export const inUnit = () =>
  orm.unit(async (uow) => ({ uow, trees: await uow.expand(await uow.find(Reply), { book: true }) }))
export const provided = Effect.provide(committed(1), orm.layer)
