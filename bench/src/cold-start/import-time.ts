import type { ColdStart } from "../results.ts"
import { median } from "../statistics.ts"
import { inFreshProcesses } from "./fresh-process.ts"
import type { ImportTimes } from "./programs/import.ts"

export function importTime(times: number): ColdStart {
  const samples = inFreshProcesses<ImportTimes>(times, "import.ts")
  return {
    importMilliseconds: median(samples.map(({ rowbound }) => rowbound)),
    importRatio: median(samples.map(({ rowbound, kysely }) => rowbound / kysely))
  }
}
