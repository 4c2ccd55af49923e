import { execFileSync } from "node:child_process"
import { join } from "node:path"

/** Runs one of the programs several times, each in a new process, and gives the JSON that it printed. */
export const inFreshProcesses = <A>(times: number, program: string, ...args: ReadonlyArray<string>): A[] =>
  Array.from({ length: times }, () =>
    JSON.parse(
      execFileSync(process.execPath, [join(import.meta.dirname, "programs", program), ...args], { encoding: "utf8" })
    )
  )
