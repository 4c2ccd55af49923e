// What the examples in the docs may use without declaring it.
import { drizzle } from "drizzle-orm/node-postgres"
import { integer, numeric, pgTable, serial, text } from "drizzle-orm/pg-core"
import { Schema } from "effect"
import { Kysely, PostgresDialect } from "kysely"
import type pg from "pg"
import { Entity } from "rowbound"
import * as onDrizzle from "rowbound/drizzle"
import * as onKysely from "rowbound/kysely"

export { Author, Book, Review, Tag } from "../support/library.ts"

export interface Tables {
  author: { id: number; name: string; mentor_id: number | null }
  book: { id: number; author_id: number; title: string; price: string | null; stock: number; version: number }
  review: { id: number; book_id: number; stars: number }
}

export class Message extends Entity("outbox", {
  fields: { id: Schema.Int, topic: Schema.String, payload: Schema.Json },
  key: "id",
  generated: ["id"]
}) {}

export const bookTable = pgTable("book", {
  id: serial().primaryKey(),
  authorId: integer("author_id").notNull(),
  title: text().notNull(),
  price: numeric(),
  stock: integer().notNull(),
  version: integer().notNull()
})

export function connect(pool: pg.Pool) {
  const kysely = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) })
  const db = drizzle({ client: pool })
  return {
    kysely: { pool, db: kysely, orm: onKysely.rowbound(kysely) },
    drizzle: { pool, db, orm: onDrizzle.rowbound(db) }
  }
}
