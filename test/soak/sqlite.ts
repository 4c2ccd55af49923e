import { contendOnFile } from "../faults/sqlite/contention.ts"
import { isInstalled } from "../faults/sqlite/drivers.ts"
import { killOnFile } from "../faults/sqlite/kills.ts"

/** Runs a check for each driver that is installed, in WAL mode and with a rollback journal. */
const onEachFile =
  (check, size: object) =>
  async ({ seed, report }) => {
    for (const driver of ["libsql", "better-sqlite3"]) {
      if (!isInstalled(driver)) report(driver, { skipped: "it is not installed" })
      else
        for (const journal of ["wal", "delete"])
          report(`${driver}, journal_mode = ${journal}`, await check({ driver, journal, seed, ...size }))
    }
  }

export const sqliteContention = onEachFile(contendOnFile, { transfers: 500 })
export const sqliteKills = onEachFile(killOnFile, { rounds: 2 })
