import type { Orm, RowboundOptions } from "rowbound"
import { rowbound as onDrizzle } from "rowbound/drizzle"
import { rowbound as onDrizzleSqlite } from "rowbound/drizzle/sqlite"
import { rowbound as onKysely } from "rowbound/kysely"
import { rowbound as onKyselySqlite } from "rowbound/kysely/sqlite"
import type { Client } from "./database.ts"
import { drizzleOn } from "./drizzle.ts"
import { drizzleOnSqlite } from "./drizzle-sqlite.ts"
import { kyselyOn } from "./kysely.ts"
import { SqliteFile } from "./sqlite-file.ts"

export const hostNames = ["kysely", "drizzle"] as const

export type HostName = (typeof hostNames)[number]

/** An application has one host and one database, and so one of these four calls. */
export function ormOn(host: HostName, client: Client, options?: RowboundOptions): Orm<unknown, unknown, never> {
  if (client instanceof SqliteFile) {
    // SQLite has no type for times, so this says how the tables hold them.
    const withDates = { ...options, dates: "iso" } as const
    if (host === "kysely") return onKyselySqlite(kyselyOn(client), withDates)
    return onDrizzleSqlite(drizzleOnSqlite(client), withDates)
  }
  if (host === "kysely") return onKysely(kyselyOn(client), options)
  return onDrizzle(drizzleOn(client), options)
}
