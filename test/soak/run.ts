import { cpus, totalmem } from "node:os"
import { parseArgs } from "node:util"
import { startPostgres } from "../support/postgres-server.ts"
import { parts } from "./parts.ts"

const { values, positionals } = parseArgs({
  options: { seed: { type: "string", default: "1" } },
  allowPositionals: true
})
const seed = Number(values.seed)
const chosen = positionals.length > 0 ? positionals : Object.keys(parts)
if (!Number.isSafeInteger(seed) || !chosen.every((name) => Object.hasOwn(parts, name))) {
  console.error(
    `Usage: npm run soak -- [--seed 1] ${Object.keys(parts)
      .map((name) => `[${name}]`)
      .join(" ")}`
  )
  process.exit(2)
}

const memory = Math.round(totalmem() / 2 ** 30)
console.log(`Seed ${seed}, Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}, ${memory} GiB`)

const tally = { passed: 0, failed: 0, skipped: 0 }
const report = (subject: string, counts: object) => console.log(`  ${subject}: ${JSON.stringify(counts)}`)
const server = await startPostgres()
for (const name of chosen) {
  console.log(name)
  const started = performance.now()
  try {
    const reason = await parts[name]({ server, seed, report })
    tally[reason ? "skipped" : "passed"]++
    console.log(reason ? `  SKIPPED: ${reason}` : `  passed in ${Math.round((performance.now() - started) / 1_000)} s`)
  } catch (error) {
    tally.failed++
    console.log("  FAILED:", error)
  }
}
await server.stop()
console.log(`${tally.passed} passed, ${tally.failed} failed, ${tally.skipped} skipped`)
process.exitCode = tally.failed > 0 ? 1 : 0
