import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import type { Database } from "../database.ts"
import { open, type SqliteDriver, type SqliteTarget } from "./connections.ts"

/** A new file in WAL mode. */
export function startSqlite(driver: SqliteDriver): Database & SqliteTarget {
  const folder = mkdtempSync(join(tmpdir(), "rowbound-bench-"))
  const target = { driver, file: join(folder, "bench.db") }
  const handle = open(target)
  handle.exec("pragma journal_mode = wal")
  return {
    ...target,
    exec: async (text) => handle.exec(text),
    value: async (text) => String((handle.prepare(text).raw().all() as unknown[][])[0]?.[0]),
    async stop() {
      handle.close()
      rmSync(folder, { recursive: true })
    }
  }
}
