// test/support/hosts.ts loads every driver and Vitest, which takes too long for a process that is started to be killed.

import { createClient } from "@libsql/client/sqlite3"
import { drizzle as drizzleOnLibsql } from "drizzle-orm/libsql/sqlite3"
import { Kysely, SqliteDialect } from "kysely"
import * as forDrizzle from "rowbound/drizzle/sqlite"
import * as forKysely from "rowbound/kysely/sqlite"
import { throughEffects } from "../../support/effect-api.ts"
import { connectionClass } from "./drivers.ts"

async function openHost(file: string, host: string, driver: string) {
  if (host === "drizzle" && driver === "libsql") {
    const client = createClient({ url: `file:${file}` })
    return { db: drizzleOnLibsql({ client }), client, exec: (text: string) => client.executeMultiple(text) }
  }
  const client = new (connectionClass(driver))(file)
  const db =
    host === "kysely"
      ? new Kysely({ dialect: new SqliteDialect({ database: client }) })
      : (await import("drizzle-orm/better-sqlite3")).drizzle({ client })
  return { db, client, exec: (text: string) => client.exec(text) }
}

/** `exec` goes past the host, to the driver's connection or pool. */
export async function connectToFile(file: string, { host, driver, api = "promise" }, { pragmas, ...options }) {
  const { db, client, exec } = await openHost(file, host, driver)
  await exec(pragmas)
  const orm =
    host === "kysely"
      ? forKysely.rowbound(db, { dates: "iso", ...options })
      : forDrizzle.rowbound(db, { dates: "iso", ownConnection: driver !== "libsql", ...options })
  return { db, exec, orm: api === "effect" ? throughEffects(orm) : orm, close: () => client.close() }
}
