/**
 * Runs random programs on a real database, and holds every outcome against a reference that is written from the docs.
 *
 * programs.ts makes the programs, units.ts runs them, and operations/ has their steps. reference/ says what each step
 * must do, and imports nothing from Rowbound. A failure prints the shrunk program, which starts from `firstRows` in
 * schema.ts and uses the classes of entities.ts.
 */
import { isDeepStrictEqual } from "node:util"
import fc from "fast-check"
import { openFor } from "./databases.ts"
import { disturbed, programs } from "./programs.ts"
import { ddl } from "./schema.ts"
import { Trial } from "./trial.ts"
import { runProgram } from "./units.ts"

const mainModel = { ddl, programs, Trial, runProgram }

/** Gives the failure of a program, if it has one. */
async function tryProgram({ model, database, orm, counts }, { theme, steps, identityMapSize, isRunTwice }) {
  const { Trial, runProgram } = model
  let trial = new Trial(database, theme, counts)
  try {
    await runProgram(trial, orm, steps, identityMapSize)
    if (!isRunTwice) return undefined
    const plain = trial
    trial = new Trial(database, theme, counts)
    await runProgram(trial, orm, disturbed(steps), identityMapSize)
    // An early flush may bring a failure forward, and the programs then go different ways.
    if (trial.transcript.trace !== plain.transcript.trace) return undefined
    const isSame = isDeepStrictEqual(trial.commits, plain.commits)
    trial.check(isSame, "the timing changed what is stored", () => [plain.commits, trial.commits])
    trial.count("programs compared with their disturbed form")
    return undefined
  } catch (error) {
    return { error, reason: String(error?.message).split("\n")[0], program: String(trial.transcript) }
  }
}

/** Tries a few programs. While it shrinks one that fails, it keeps to the first reason and ignores other faults. */
async function findFailure(context, seed: number, shrink: boolean) {
  let failure: unknown
  const property = fc.asyncProperty(context.model.programs, async (program) => {
    const found = await tryProgram(context, program)
    if (found === undefined || (failure !== undefined && found.reason !== failure.reason)) return true
    failure = found
    return false
  })
  await fc.check(property, { seed, numRuns: 10, unbiased: true, endOnFailure: !shrink })
  return failure
}

/** Runs programs until at least `operations` operations are done, and gives counts of what happened. */
export async function checkModel(serverUrl: string, setup, { seed, operations, shrink = true, model = mainModel }) {
  const { database, orm, close } = await openFor(serverUrl, setup, model)
  const counts = { operations: 0 }
  try {
    for (let round = 0; counts.operations < operations; round++) {
      const failure = await findFailure({ model, database, orm, counts }, seed * 100_000 + round, shrink)
      if (failure !== undefined) {
        const { error, program } = failure
        const where = `Seed ${seed} on ${JSON.stringify(setup)}`
        throw new Error(`${error?.message}\n\n${where}:\n${program}\n`, { cause: error })
      }
    }
    return counts
  } finally {
    await close()
    await database.drop()
  }
}
