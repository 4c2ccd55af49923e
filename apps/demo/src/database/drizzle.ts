import { PGlite } from "@electric-sql/pglite"
import { drizzle as drizzleOnPg } from "drizzle-orm/node-postgres"
import { integer, type PgDatabase, type PgQueryResultHKT, pgTable, text } from "drizzle-orm/pg-core"
import { drizzle as drizzleOnPglite } from "drizzle-orm/pglite"
import type { PostgresClient } from "./database.ts"

/** The only table that a builder query uses. Entities need no table definition. */
export const books = pgTable("book", {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  authorId: integer("author_id").notNull(),
  title: text().notNull(),
  priceCents: integer("price_cents").notNull(),
  stock: integer().notNull(),
  version: integer().notNull().default(1)
})

export function drizzleOn(client: PostgresClient, log?: (sql: string) => void): PgDatabase<PgQueryResultHKT> {
  const logger = log && { logQuery: log }
  return client instanceof PGlite ? drizzleOnPglite({ client, logger }) : drizzleOnPg({ client, logger })
}
