import assert from "node:assert/strict"
import { isInstalled } from "../faults/sqlite/drivers.ts"
import { runProgram } from "../faults/support/child.ts"
import { setups } from "../faults/support/database.ts"

/** The seeds take turns on the setups, in two processes side by side. Gives the sum of their counts. */
async function runSeeds(server, seed: number, { seeds = 10, on = setups, ...options }) {
  const runs = Array.from({ length: seeds }, (_, index) => ({
    url: server.url,
    setup: on[index % on.length],
    seed: seed * 10 + index,
    ...options
  }))
  const total = {}
  const failures = []
  async function work() {
    while (runs.length > 0 && failures.length === 0) {
      const { report: failure, ...counts } = await runProgram("model", runs.shift())
      if (failure !== undefined) failures.push(failure)
      else for (const [name, count] of Object.entries(counts)) total[name] = (total[name] ?? 0) + count
    }
  }
  await Promise.all([work(), work()])
  assert.ok(failures.length === 0, failures.join("\n\n"))
  return Object.fromEntries(Object.entries(total).sort())
}

/** A million operations on the main model, and 200,000 on that of scopes, soft deletion and writes by filter. */
export async function model({ server, seed, report }) {
  report("ten seeds on both hosts and APIs", await runSeeds(server, seed, { operations: 100_000 }))
  report("ten seeds of the scoped model", await runSeeds(server, seed, { operations: 20_000, isScoped: true }))
}

/** The same on SQLite, with a seed for each host, API and installed driver. */
export async function sqliteModel({ server, seed, report }) {
  const drivers = ["libsql", "better-sqlite3"].filter(isInstalled)
  const on = drivers.flatMap((driver) => setups.map((setup) => ({ ...setup, driver })))
  const run = (operations: number, isScoped: boolean) =>
    runSeeds(server, seed, { seeds: on.length, on, operations: operations / on.length, isScoped })
  report(`both hosts and APIs, on ${drivers.join(" and ")}`, await run(50_000, false))
  report("the scoped model", await run(10_000, true))
}
