import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { createClient } from "@libsql/client"
import Libsql from "libsql"
import { onTestFinished } from "vitest"
import { toSqlite } from "./translate.ts"

/** A file that is removed when the test ends. */
export function temporaryFile(): string {
  const folder = mkdtempSync(join(tmpdir(), "rowbound-sqlite-"))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return join(folder, "test.db")
}

/** Opens a handle of the kind that better-sqlite3 made usual. `npm run test:compat` installs what the last two need. */
export const handles = {
  libsql: async (file: string) => new Libsql(file),
  "better-sqlite3": async (file: string) => new (await import("better-sqlite3")).default(file),
  async "bun:sqlite"(file: string) {
    const handle = new (await import("bun:sqlite")).Database(file)
    handle.exec("pragma foreign_keys = on")
    return handle
  }
}

/** Tests need not wait for the disk. */
const quick = "pragma synchronous = off"

const onHandle = (handle) => ({
  // Bun refuses an empty text.
  exec: async (text: string) => void (text && handle.exec(text)),
  rows: async (text: string, values: unknown[]) => handle.prepare(text).all(values)
})

const onClient = (client) => ({
  exec: (text: string) => client.executeMultiple(text),
  rows: async (sql: string, args: unknown[]) => (await client.execute({ sql, args })).rows.map((row) => ({ ...row }))
})

const opener = (name: string, inMemory: boolean) => async (given, host: string) => {
  // A test that brings its own file has chosen its journal mode.
  const file = given?.file ?? (inMemory ? ":memory:" : temporaryFile())
  // Drizzle reaches libSQL through its client.
  const hasClient = name === "libsql" && host === "drizzle"
  const observer = inMemory ? undefined : await handles[name](file)
  observer?.exec(given?.file ? quick : `${quick}; pragma journal_mode = wal`)
  const client = hasClient ? createClient({ url: inMemory ? file : `file:${file}` }) : await handles[name](file)
  const own = hasClient ? onClient(client) : onHandle(client)
  await own.exec(quick)
  onTestFinished(() => {
    client.close()
    observer?.close()
  })
  // With a file, a test looks on from a connection of its own.
  const { exec, rows } = observer === undefined ? own : onHandle(observer)
  return {
    client,
    file,
    schema: "main",
    exec: (text: string) => exec(toSqlite(text)),
    rows: (text: string, values: unknown[] = []) => rows(toSqlite(text).replace(/\$\d+/g, "?"), values)
  }
}

/** Each test gets a database of its own. */
export const sqliteDrivers = Object.fromEntries(
  Object.keys(handles).flatMap((name) => [
    [name, opener(name, false)],
    [`${name} in memory`, opener(name, true)]
  ])
)

export const isSqlite = (driver: string): boolean => driver in sqliteDrivers
