import * as drizzleOrm from "drizzle-orm"
import { drizzle as drizzleOnLibsql } from "drizzle-orm/libsql"
import { drizzle as drizzleOnPg } from "drizzle-orm/node-postgres"
import { drizzle as drizzleOnPglite } from "drizzle-orm/pglite"
import { drizzle as drizzleOnPostgresJs } from "drizzle-orm/postgres-js"
import * as kysely from "kysely"
import { PostgresJSDialect } from "kysely-postgres-js"
import postgres from "postgres"
import * as forDrizzle from "rowbound/drizzle"
import * as forDrizzleOnSqlite from "rowbound/drizzle/sqlite"
import * as forKysely from "rowbound/kysely"
import * as forKyselyOnSqlite from "rowbound/kysely/sqlite"
import { isSqlite } from "./sqlite/drivers.ts"

export const isDrizzleOne = "defineRelations" in drizzleOrm

/** Version 3 cannot parse a NULL inside an array, or survive a lost connection by itself. */
export const isPostgresJs3 = (driver: string): boolean => driver === "postgres.js" && !("batch" in postgres())

const wanted = process.env.TEST_DRIVERS?.split(",") ?? []

const drizzleOn = {
  pg: drizzleOnPg,
  pglite: drizzleOnPglite,
  "postgres.js": drizzleOnPostgresJs,
  neon: wanted.includes("neon") && (await import("drizzle-orm/neon-serverless")).drizzle,
  bun: wanted.includes("bun") && (await import("drizzle-orm/bun-sql")).drizzle,
  libsql: drizzleOnLibsql,
  "better-sqlite3":
    wanted.some((it) => it.startsWith("better-")) && (await import("drizzle-orm/better-sqlite3")).drizzle,
  "bun:sqlite": wanted.some((it) => it.startsWith("bun:")) && (await import("drizzle-orm/bun-sqlite")).drizzle
}

const kyselyDialects = {
  pg: (pool) => new kysely.PostgresDialect({ pool }),
  neon: (pool) => new kysely.PostgresDialect({ pool }),
  "postgres.js": (client) => new PostgresJSDialect({ postgres: client }),
  // Kysely has this dialect only from 0.29 on.
  pglite: "PGliteDialect" in kysely && ((pglite) => new kysely.PGliteDialect({ pglite }))
}

/** `log` is given each statement by the host's own logger. */
export const hosts = {
  kysely: {
    ...forKysely,
    connect(driver, client, log, config = {}) {
      const dialect = isSqlite(driver) ? new kysely.SqliteDialect({ database: client }) : kyselyDialects[driver](client)
      return new kysely.Kysely({ dialect, log: ({ query }) => log(query.sql), ...config })
    },
    transaction: (db, body) => db.transaction().execute(body)
  },
  drizzle: {
    ...forDrizzle,
    connect: (driver, client, log, config = {}) =>
      drizzleOn[driver.replace(" in memory", "")]({ client, logger: { logQuery: log }, ...config }),
    transaction: (db, body) => db.transaction(body)
  }
}

/** The suite stores a Date as ISO text, unless a test says otherwise. */
const withDefaults = (plugin, defaults) => ({
  ...plugin,
  rowbound: (db, options?) => plugin.rowbound(db, { dates: "iso", ...defaults, ...options }),
  toEntities: (target, options?) => plugin.toEntities(target, { dates: "iso", ...options })
})

const sqliteHosts = {
  kysely: { ...hosts.kysely, ...withDefaults(forKyselyOnSqlite, {}) },
  drizzle: { ...hosts.drizzle, ...withDefaults(forDrizzleOnSqlite, { ownConnection: true }) }
}

/** The host, with the plugin for the driver's database. */
export const hostOn = (host: string, driver: string) => (isSqlite(driver) ? sqliteHosts : hosts)[host]

export const canConnect = (host: string, driver: string): boolean =>
  host !== "kysely" || isSqlite(driver) || Boolean(kyselyDialects[driver])
