import { PGlite } from "@electric-sql/pglite"
import { type Generated, Kysely, PGliteDialect, PostgresDialect } from "kysely"
import type { Client } from "./database.ts"

/** Only the tables that builder queries use. Entities need no entry here. */
interface Tables {
  book: {
    id: Generated<number>
    author_id: number
    title: string
    price_cents: number
    stock: number
    version: Generated<number>
  }
}

export const kyselyOn = (client: Client, log?: (sql: string) => void) =>
  new Kysely<Tables>({
    dialect: client instanceof PGlite ? new PGliteDialect({ pglite: client }) : new PostgresDialect({ pool: client }),
    log: log && (({ query }) => log(query.sql))
  })
