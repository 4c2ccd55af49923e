import type { Database } from "../database.ts"
import type { ColdStart } from "../results.ts"
import { median } from "../statistics.ts"
import { inFreshProcesses } from "./fresh-process.ts"
import { largeSchema } from "./large-schema.ts"
import type { Verified } from "./programs/verify.ts"

export async function verifyCost(database: Database, url: string, times: number): Promise<ColdStart> {
  for (const table of largeSchema) await database.exec(table)
  // Autovacuum would have given the catalog its statistics.
  await database.exec("analyze")
  const samples = inFreshProcesses<Verified>(times, "verify.ts", url)
  return {
    verifyStatements: median(samples.map(({ statements }) => statements)),
    verifySeconds: median(samples.map(({ seconds }) => seconds))
  }
}
