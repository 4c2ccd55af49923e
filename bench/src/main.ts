import { execFileSync } from "node:child_process"
import { parseArgs } from "node:util"
import { planOf } from "./plan.ts"
import { markdown } from "./report/markdown.ts"
import { publish, runsToPublish } from "./report/publish.ts"
import { loadRun, type Run, saveRun } from "./results.ts"
import { run } from "./run.ts"

const { values: flags } = parseArgs({
  options: {
    only: { type: "string" },
    rounds: { type: "string" },
    quick: { type: "boolean" },
    "no-peers": { type: "boolean" },
    save: { type: "string" },
    from: { type: "string" },
    write: { type: "boolean" }
  }
})
const plan = planOf(flags)
if (flags.write && !plan.isWhole) throw new Error("--write needs whole runs: leave out --only, --quick and --no-peers")
if (flags.save && (flags.write || flags.from)) throw new Error("--save keeps one run: leave out --write and --from")

/** So that no run inherits another's heap or compiled code. */
function inFreshProcess(file: string): Run {
  const args = [...process.execArgv, import.meta.filename, "--save", file, "--rounds", String(plan.pace.rounds)]
  execFileSync(process.execPath, args, { stdio: ["ignore", "ignore", "inherit"] })
  return loadRun(file)
}

async function takeRuns(): Promise<Run[]> {
  if (flags.from) return flags.from.split(",").map(loadRun)
  if (flags.write) return Array.from({ length: runsToPublish }, (_, n) => inFreshProcess(`write-${n + 1}`))
  const taken = await run(plan)
  if (flags.save) saveRun(flags.save, taken)
  return [taken]
}

const runs = await takeRuns()
if (new Set(runs.map(({ setting }) => setting)).size > 1)
  throw new Error("These runs differ in their machine, versions or rounds")
console.log(`\n${markdown(runs)}`)
if (flags.write) publish(runs)
