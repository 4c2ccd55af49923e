/** Runs a program's steps in units with various scopes, and in nested units. */
import { Dice } from "../model/dice.ts"
import { skip, skipped } from "../model/reference/verdicts.ts"
import { operations } from "./operations.ts"
import { checkStored, resetSql } from "./stored.ts"
import { doomed } from "./trial.ts"

const thrown = { _tag: "the program's own error" }

const transactions = {
  async commit(trial) {
    if (trial.reference.savepoints.length > 1) skip()
    await trial.call("commit", [], { flushes: true, needsScope: false })
    await checkStored(trial)
  },
  async rollback(trial) {
    trial.reference.rollBack([...trial.copies.values()])
    await trial.call("rollback", [], { needsScope: false })
  },
  async nested(trial, steps) {
    const { reference, uow } = trial
    if (reference.savepoints.length > 2) skip()
    reference.flush()
    reference.savepoints.push(reference.snapshot())
    await runBlock(trial, steps, "uow.nested", (body) => uow.nested(body))
    reference.savepoints.pop()
    trial.uow = uow
  }
}

async function runSteps(trial, steps) {
  const { transcript } = trial
  for (let step = steps.shift(); step !== undefined; step = steps.shift()) {
    trial.dice = new Dice(step.seed)
    const isNested = trial.reference.savepoints.length > 1
    if (step.name === "throw" || (step.name === "return" && isNested && trial.dice.chance(0.4))) {
      transcript.write("throw new Error()")
      throw thrown
    }
    if (step.name === "return") return
    transcript.isDisturbing = step.isDisturbance
    try {
      await (operations[step.name] ?? transactions[step.name])(trial, steps)
    } catch (error) {
      if (error === doomed) await transactions.rollback(trial)
      else if (error !== skipped) throw error
    }
    transcript.isDisturbing = false
  }
}

/** Runs steps as the function of a unit or nested unit. No conflict is left for its end, so only a throw can fail it. */
async function runBlock(trial, steps, method: string, enter, optionsCode = "") {
  const { reference, transcript } = trial
  transcript.write(`await ${method}(async (uow) => {`)
  let ending: unknown
  const body = (uow) => {
    trial.uow = uow
    return runSteps(trial, steps).catch((error) => {
      ending = error
      throw error
    })
  }
  transcript.depth++
  const error = await enter(body).then(
    () => undefined,
    (failure) => failure
  )
  if (ending !== undefined && ending !== thrown) throw ending
  transcript.depth--
  trial.count("operations")
  transcript.write(`}${optionsCode})`).outcome = error?._tag
  trial.check(error === ending, `${method} ended with ${error?._tag ?? "success"}`, () => [error?.message])
  if (error === undefined) reference.flush()
  else reference.rollBack([...trial.copies.values()])
}

export async function runProgram(trial, orm, allSteps, identityMapSize?: number) {
  await trial.database.exec(resetSql)
  const steps = [...allSteps]
  while (steps.some((step) => !step.isDisturbance)) {
    const scope = trial.dice.chance(0.03) ? undefined : trial.dice.oneOf([1, 1, 1, 1, 2, "all", "all"])
    const options = {
      ...(scope !== undefined && { scope: scope === "all" ? scope : { orgId: scope } }),
      ...(identityMapSize !== undefined && { identityMapSize })
    }
    trial.reference.startUnit(scope)
    await runBlock(trial, steps, "orm.unit", (body) => orm.unit(body, options), `, ${trial.transcript.show(options)}`)
    await checkStored(trial)
    trial.count("units")
  }
}
