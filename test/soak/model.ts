import assert from "node:assert/strict"
import { runProgram } from "../faults/support/child.ts"
import { setups } from "../faults/support/database.ts"

/** A million operations over ten seeds, which take turns on the hosts and APIs, in two processes side by side. */
export async function model({ server, seed, report }) {
  const runs = Array.from({ length: 10 }, (_, index) => ({
    url: server.url,
    setup: setups[index % setups.length],
    seed: seed * 10 + index,
    operations: 100_000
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
  report("ten seeds on both hosts and APIs", Object.fromEntries(Object.entries(total).sort()))
}
