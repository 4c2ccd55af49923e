/** Runs a program's steps in units and nested units, and checks how each of those ends. */
import { Dice } from "./dice.ts"
import { adding } from "./operations/adding.ts"
import { editing } from "./operations/editing.ts"
import { linking } from "./operations/linking.ts"
import { reading } from "./operations/reading.ts"
import { removing } from "./operations/removing.ts"
import { rivals, writeBetweenUnits } from "./operations/rivals.ts"
import { timing } from "./operations/timing.ts"
import { rollBack } from "./reference/copies.ts"
import { flushCompletely } from "./reference/removal.ts"
import { skip, skipped } from "./reference/verdicts.ts"
import { loseKeys } from "./reused-keys.ts"
import { checkCommit, checkNothingStored, resetSql } from "./stored.ts"
import { TransactionFailed } from "./trial.ts"

const thrown = { _tag: "the program's own error" }

function ignoreSkip(error): void {
  if (error !== skipped) throw error
}

async function commit(trial) {
  if (trial.reference.scopes.length > 1) skip()
  await trial.call("commit", [], { plan: () => flushCompletely(trial.reference), flushes: true })
  await checkCommit(trial)
}

/** Inside a nested unit, this goes back to the start of that unit. */
async function rollback(trial) {
  if (trial.reference.lostRow) skip()
  loseKeys(trial)
  rollBack(trial.reference, trial.copies.all)
  await trial.call("rollback", [])
}

async function nested(trial, steps) {
  const { reference } = trial
  if (reference.scopes.length > 2) skip()
  const outer = trial.uow
  const onStart = () => {
    trial.keys.learnFromPendingRows()
    flushCompletely(reference)
    trial.flushed()
    reference.scopes.push(reference.snapshot())
  }
  const succeeded = await runBlock(trial, steps, "nested", (body) => outer.nested(body), onStart).finally(() => {
    trial.uow = outer
  })
  reference.scopes.pop()
  trial.count(succeeded ? "nested units that succeed" : "nested units that fail")
}

const operations = { ...reading, ...editing, ...adding, ...removing, ...linking, ...timing, ...rivals }
Object.assign(operations, { commit, rollback, nested })

/** After a failure that may have doomed the transaction, the program rolls back, ignores it, or gives up. */
async function recover(trial, { isAborted }) {
  const isDue = trial.reference.conflict === "due"
  if (isDue) trial.count("conflicts at a flush")
  if (isDue || isAborted) {
    const line = trial.transcript.write("await uow.flush()")
    line.outcome = await trial.uow.flush().then(
      () => undefined,
      (error) => error._tag
    )

    trial.check(line.outcome !== undefined || !isDue, `no VersionConflict came, but ${trial.reference.conflictCause}`)
    trial.check(line.outcome === "TransactionAborted" || !isAborted, "a failed flush did not doom the transaction")
  }
  const reaction = trial.dice.oneOf(["roll back", "roll back", "ignore", "throw"])
  if (reaction === "roll back" && !trial.reference.lostRow) return rollback(trial)
  return reaction === "ignore" && (isDue || isAborted) ? "aborted" : "throws"
}

/** Gives how the block's function ends: it "returns", "throws", or returns although the transaction is "aborted". */
async function runSteps(trial, steps) {
  for (let step = steps.shift(); step !== undefined; step = steps.shift()) {
    trial.dice = new Dice(step.seed)
    // Failing is the point of a nested unit, so those fail more often.
    if (step.name === "return")
      return trial.reference.scopes.length > 1 && trial.dice.chance(0.4) ? "throws" : "returns"
    if (step.name === "throw") return "throws"
    try {
      trial.transcript.isDisturbing = step.isDisturbance
      await operations[step.name](trial, steps)
    } catch (error) {
      trial.transcript.isDisturbing = false
      const ending = error instanceof TransactionFailed ? await recover(trial, error) : ignoreSkip(error)
      if (ending) return ending
    }
    trial.transcript.isDisturbing = false
  }
  return "returns"
}

/** Runs steps as the function of a unit or nested unit, and says whether that succeeded. */
async function runBlock(trial, steps, method: string, enter, onStart, optionsCode = ""): Promise<boolean> {
  const { reference, transcript } = trial
  const opening = transcript.write(`await ${method === "unit" ? "orm" : "uow"}.${method}(async (uow) => {`)
  let ending: string | undefined
  let fault: unknown
  const body = async (uow) => {
    trial.uow = uow
    transcript.depth++
    try {
      onStart()
      ending = await runSteps(trial, steps)
    } catch (error) {
      fault = error
      throw error
    }
    if (ending === "throws") transcript.write("throw new Error()")
    transcript.depth--
    if (ending === "throws") throw thrown
  }
  const error = await enter(body).then(
    () => undefined,
    (failure) => failure
  )
  if (fault !== undefined) throw fault
  trial.count("operations")
  transcript.write(`}${optionsCode})`).outcome = error?._tag
  if (ending === undefined) {
    opening.outcome = "never called"
    trial.checkFailure(method, error)
    throw new TransactionFailed(error, true)
  }
  if (ending === "throws")
    trial.check(error === thrown, `${method} did not fail with its function's error`, () => [error])
  else if (ending === "aborted")
    trial.check(error?._tag === "TransactionAborted", `${method} was not aborted after a failed flush`, () => [error])
  else if (error !== undefined) {
    trial.checkFailure(method, error)
    trial.count("conflicts at a flush")
  } else {
    trial.keys.learnFromPendingRows()
    flushCompletely(reference)
    trial.flushed()
    return true
  }
  loseKeys(trial)
  rollBack(reference, trial.copies.all)
  return false
}

async function runUnit(trial, orm, steps, identityMapSize?: number) {
  const { reference } = trial
  const options = identityMapSize === undefined ? {} : { identityMapSize }
  trial.unit = { options, prefersOldCopies: trial.dice.chance(0.25) }
  const optionsCode = identityMapSize === undefined ? "" : `, ${trial.transcript.show(options)}`
  const enter = (body) => orm.unit(body, options)
  if (await runBlock(trial, steps, "unit", enter, () => reference.startUnit(), optionsCode)) await checkCommit(trial)
  else await checkNothingStored(trial)
  trial.copies.drop((copy) => copy.isPending)
  trial.keys.pending.clear()
  trial.count("units")
}

export async function runProgram(trial, orm, allSteps, identityMapSize?: number) {
  await trial.database.exec(resetSql)
  const steps = [...allSteps]
  while (steps.some((step) => !step.isDisturbance)) {
    await runUnit(trial, orm, steps, identityMapSize)
    if (steps.length > 0 && trial.dice.chance(0.4)) await writeBetweenUnits(trial).catch(ignoreSkip)
  }
}
