// Two copies of SQLite in one process cannot see each other's locks. So bench/package.json names the versions that
// MikroORM pins, and all who open a file share one copy.

import { pathToFileURL } from "node:url"
import { createClient } from "@libsql/client"
import BetterSqlite3 from "better-sqlite3"
import { BetterSQLiteSession } from "drizzle-orm/better-sqlite3/session"
import { drizzle } from "drizzle-orm/libsql"
import { BaseSQLiteDatabase, SQLiteSyncDialect } from "drizzle-orm/sqlite-core"
import { Kysely, SqliteDialect } from "kysely"
import Libsql from "libsql"
import type { Connected } from "../connections.ts"

export const sqliteDrivers = ["libSQL", "better-sqlite3"] as const

export type SqliteDriver = (typeof sqliteDrivers)[number]

export interface SqliteTarget {
  readonly driver: SqliteDriver
  readonly file: string
}

export const isSqlite = (target: object): target is SqliteTarget => "file" in target

export type SqliteDrizzle = BaseSQLiteDatabase<"sync" | "async", unknown>

/** Every connection's settings. The drivers' defaults for the cache differ. */
export const pragmas = ["pragma synchronous = off", "pragma cache_size = -16000"]

export function open({ driver, file }: SqliteTarget): BetterSqlite3.Database {
  const handle = driver === "libSQL" ? (new Libsql(file) as unknown as BetterSqlite3.Database) : new BetterSqlite3(file)
  handle.exec(pragmas.join("; "))
  return handle
}

export function kyselyOnSqlite<Tables>(target: SqliteTarget): Connected<Kysely<Tables>> {
  const database = open(target)
  // Kysely would close only a handle that it has used.
  return {
    db: new Kysely<Tables>({ dialect: new SqliteDialect({ database }) }),
    close: async () => void database.close()
  }
}

/** What `drizzle(client)` builds. Its module imports better-sqlite3 from the root folder, which does not install that. */
function drizzleOnBetterSqlite3(client: BetterSqlite3.Database): SqliteDrizzle {
  const dialect = new SQLiteSyncDialect()
  const session = new BetterSQLiteSession<Record<string, never>, Record<string, never>>(client, dialect, undefined)
  return Object.assign(new BaseSQLiteDatabase("sync", dialect, session, undefined), { $client: client })
}

export function drizzleOnSqlite(target: SqliteTarget): Connected<SqliteDrizzle> {
  if (target.driver === "better-sqlite3") {
    const client = open(target)
    return { db: drizzleOnBetterSqlite3(client), close: async () => void client.close() }
  }
  // A pool of one, so that every query waits for the settings and has them.
  const client = createClient({ url: pathToFileURL(target.file).href, concurrency: 1 })
  void client.executeMultiple(pragmas.join("; "))
  return { db: drizzle({ client }), close: async () => client.close() }
}
