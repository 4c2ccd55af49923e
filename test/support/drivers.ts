import { randomUUID } from "node:crypto"
import { PGlite } from "@electric-sql/pglite"
import pg from "pg"
import postgres from "postgres"
import { inject, onTestFinished } from "vitest"
import { isProduction, toProduction } from "./production.ts"
import { sqliteDrivers } from "./sqlite/drivers.ts"

let booting: Promise<PGlite> | undefined
let observers: pg.Pool | undefined

const schemaName = () => `test_${randomUUID().replaceAll("-", "")}`

const optionsOf = (settings: object) =>
  Object.entries(settings)
    .map(([name, value]) => `-c ${name}=${value.replaceAll(" ", "\\ ")}`)
    .join(" ")

/** `pool` holds the driver's own options. All of them know `max`. */
const onServer =
  (connect) =>
  async (pool = {}) => {
    const schema = schemaName()
    const url = inject("databaseUrl")
    const settings = { search_path: `${schema},public`, TimeZone: "UTC" }
    // A connection of its own, so that a test can look on from outside while a unit holds the whole pool.
    observers ??= new pg.Pool({ connectionString: url, allowExitOnIdle: true }).on("error", () => {})
    const observer = await observers.connect()
    await observer.query(`create schema ${schema}; set search_path to ${schema}, public; set time zone 'UTC'`)
    const client = await connect(url, isProduction ? await toProduction(observer, schema) : settings, pool)
    onTestFinished(async () => {
      await client.end()
      await observer.query(`drop schema ${schema} cascade`)
      await observer.query("discard all")
      observer.release()
    })
    return {
      client,
      schema,
      exec: async (text: string) => void (await observer.query(text)),
      rows: async (text: string, values?: unknown[]) => (await observer.query(text, values)).rows
    }
  }

/** Each test gets a schema of its own, which is first on the search path and is dropped afterwards. */
export const drivers = {
  async pglite() {
    booting ??= PGlite.create()
    const client = await booting
    const schema = schemaName()
    await client.exec(`create schema ${schema}; set search_path to ${schema}, public; set time zone 'UTC'`)
    onTestFinished(async () => void (await client.exec(`reset role; drop schema ${schema} cascade`)))
    return {
      client,
      schema,
      exec: async (text: string) => void (await client.exec(text)),
      rows: async (text: string, values?: unknown[]) => (await client.query(text, values)).rows
    }
  },

  pg: onServer((url, settings, pool) => new pg.Pool({ connectionString: url, options: optionsOf(settings), ...pool })),

  "postgres.js": onServer((url, connection, pool) => postgres(url, { connection, onnotice() {}, ...pool })),

  // `npm run test:compat` installs what the rest need.
  neon: onServer(async (url, settings, pool) => {
    const { neonPool } = await import("./neon.ts")
    return neonPool({ connectionString: url, options: optionsOf(settings), ...pool })
  }),

  bun: onServer((url, connection, pool) => new globalThis.Bun.SQL({ url, connection, max: 4, ...pool })),

  ...sqliteDrivers
}

/** The drivers under test. */
export const driverNames = process.env.TEST_DRIVERS?.split(",") ?? ["pglite", "pg", "postgres.js", "libsql"]

/** For tests that need several connections. */
export const serverDrivers = ["pg", "postgres.js", "neon", "bun"]
