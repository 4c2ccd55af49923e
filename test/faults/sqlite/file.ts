import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { connectionClass, isBusy } from "./drivers.ts"

/**
 * A database in a folder of its own, and a connection that looks on. That uses the driver under test, because two copies
 * of SQLite in one process do not see each other's locks. It writes through `exec`, which libSQL resets after SQLITE_BUSY.
 */
export function createFile(ddl: string, { driver, journal = "wal" }) {
  const folder = mkdtempSync(join(tmpdir(), "rowbound-faults-"))
  const file = join(folder, "test.db")
  const observer = new (connectionClass(driver))(file)
  observer.exec(`pragma synchronous = off; pragma busy_timeout = 0; pragma journal_mode = ${journal}; ${ddl}`)
  const prepared = new Map()
  function rows(text: string) {
    if (!prepared.has(text)) prepared.set(text, observer.prepare(text))
    return prepared.get(text).all()
  }
  return {
    isSqlite: true,
    folder,
    file,
    rows,
    exec: (text: string) => void observer.exec(text),
    /** Gives the number of rows written, which is 0 while another connection holds the database. */
    writeIfFree(text: string): number {
      try {
        observer.exec(text)
      } catch (error) {
        if (isBusy(error)) return 0
        throw error
      }
      return rows("select changes() as count")[0].count
    },
    drop() {
      observer.close()
      rmSync(folder, { recursive: true, force: true })
    }
  }
}
