import { drizzle, type LibSQLDatabase } from "drizzle-orm/libsql"
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core"
import type { SqliteFile } from "./sqlite-file.ts"

/** The only table that a builder query uses. Entities need no table definition. */
export const sqliteBooks = sqliteTable("book", {
  id: integer().primaryKey({ autoIncrement: true }),
  authorId: integer("author_id").notNull(),
  title: text().notNull(),
  priceCents: integer("price_cents").notNull(),
  stock: integer().notNull(),
  version: integer().notNull().default(1)
})

export const drizzleOnSqlite = (file: SqliteFile, log?: (sql: string) => void): LibSQLDatabase =>
  drizzle({ client: file.openClient(), logger: log && { logQuery: log } })
