import { randomUUID } from "node:crypto"
import { PGlite } from "@electric-sql/pglite"
import pg from "pg"
import { inject, onTestFinished } from "vitest"

let booting: Promise<PGlite> | undefined

const schemaName = () => `test_${randomUUID().replaceAll("-", "")}`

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

  async pg(poolOptions: pg.PoolConfig = {}) {
    const schema = schemaName()
    const options = {
      connectionString: inject("databaseUrl"),
      options: `-c search_path=${schema},public -c timezone=UTC`
    }
    const client = new pg.Pool({ ...options, ...poolOptions })
    // A connection of its own, so that a test can look on from outside while a unit holds the whole pool.
    const observer = new pg.Client(options)
    await observer.connect()
    await observer.query(`create schema ${schema}`)
    onTestFinished(async () => {
      await client.end()
      await observer.query(`drop schema ${schema} cascade`)
      await observer.end()
    })
    return {
      client,
      schema,
      exec: async (text: string) => void (await observer.query(text)),
      rows: async (text: string, values?: unknown[]) => (await observer.query(text, values)).rows
    }
  }
}
