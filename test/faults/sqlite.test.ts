import { describe, expect, test } from "vitest"
import { contendOnFile } from "./sqlite/contention.ts"
import { killOnFile } from "./sqlite/kills.ts"

const timeout = 300_000

describe.each([
  ["wal", ["after update", "at random"]],
  ["delete", ["during commit", "after commit"]]
])("several processes on one libSQL file [journal_mode = %s]", (journal, at) => {
  const place = { driver: "libsql", journal, seed: 1 }

  test("lose no transfer, and no write of the application's own", { timeout }, async () => {
    const counts = await contendOnFile({ ...place, transfers: 60 })
    expect(counts["transfer: success"]).toBeGreaterThanOrEqual(60)
    expect(counts.retries).toBeGreaterThan(0)
  })

  test(`go on after kills ${at.join(" and ")}, which leave each unit whole or absent`, { timeout }, async () => {
    expect(await killOnFile({ ...place, rounds: 1, at })).toMatchObject({ kills: 4 })
  })
})
