import { PGlite } from "@electric-sql/pglite"
import { type Dialect, type Generated, Kysely, PGliteDialect, PostgresDialect, SqliteDialect } from "kysely"
import type { Client } from "./database.ts"
import { SqliteFile } from "./sqlite-file.ts"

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

function dialectOf(client: Client): Dialect {
  if (client instanceof SqliteFile) return new SqliteDialect({ database: client.openHandle() })
  return client instanceof PGlite ? new PGliteDialect({ pglite: client }) : new PostgresDialect({ pool: client })
}

export const kyselyOn = (client: Client, log?: (sql: string) => void) =>
  new Kysely<Tables>({
    dialect: dialectOf(client),
    log: log && (({ query }) => log(query.sql))
  })
