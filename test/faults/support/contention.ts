import assert from "node:assert/strict"
import { accounts, accountsAfter, bank, opening } from "./bank.ts"
import { runProgram } from "./child.ts"
import { createDatabase, driverSetups } from "./database.ts"

const byId = (rows) => new Map(rows.map((row) => [row.id, row]))

/** One process for each host and driver, with eight workers each. `route` gives the address that they connect to. */
export async function contend(serverUrl: string, { seed, transfers, route = (url: string) => url }) {
  const database = await createDatabase(serverUrl, `${bank}; create table started (n int)`)
  try {
    const shared = { url: route(database.url), processes: driverSetups.length, workers: 8 }
    const runs = driverSetups.map((setup, name) =>
      runProgram("teller", {
        ...shared,
        setup,
        name,
        seed: seed * 10 + name,
        transfers: transfers / driverSetups.length
      })
    )
    await Promise.allSettled(runs)
    const reports = await Promise.all(runs)
    const acknowledged = reports.flatMap((report) => report.acknowledged)
    assert.equal(acknowledged.length, transfers)
    assert.deepEqual(byId(await database.rows("table transfer")), byId(acknowledged))

    assert.deepEqual(await database.rows("table account order by id"), accountsAfter(acknowledged))
    const total = await database.value("select sum(balance)::int from account")
    assert.equal(total, accounts * opening)

    const sum = (name: string) => reports.reduce((all, { counts }) => all + counts[name], 0)
    assert.equal(sum("deadlocks"), 0)
    const retries = sum("attempts") - transfers - sum("declined")
    return { transfers, retries, rolledBack: sum("declined"), deadlocks: sum("deadlocks"), total }
  } finally {
    await database.drop()
  }
}
