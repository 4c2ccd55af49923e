import assert from "node:assert/strict"
import fc from "fast-check"
import { library } from "../../support/library.ts"
import { connect, createDatabase, outcomeOf } from "../support/database.ts"
import { copyOf, Model, reset } from "./model.ts"
import { nothingToDo, operations } from "./operations.ts"

const names = [...Object.keys(operations), "update", "update", "updateOldCopy", "updateOldCopy", "addBook", "rival"]
const plainStep = fc.tuple(fc.noBias(fc.constantFrom(...names)), fc.nat(23), fc.nat(23))

function block(depth: number) {
  const step = depth === 0 ? plainStep : fc.oneof({ arbitrary: plainStep, weight: 14 }, block(depth - 1))
  return fc.record({
    steps: fc.array(step, { maxLength: 6 + depth * 10, size: "max" }),
    throws: fc.constantFrom(false, false, true)
  })
}

const programs = fc.array(fc.tuple(fc.constantFrom(0, 1, 2, 4, 12), block(2)), { minLength: 1, maxLength: 6 })

const thrown = { _tag: "thrown" }

/** Runs the steps as the body of a unit or nested unit, and says whether that succeeded. */
async function runBlock(context, { steps, throws }, enter): Promise<boolean> {
  const { model, count } = context
  let expected: string | undefined
  const body = async (uow) => {
    for (const step of steps) {
      try {
        if (Array.isArray(step)) await operations[step[0]]({ ...context, uow }, step[1], step[2])
        else await runNested(context, uow, step)
        count("operations")
      } catch (error) {
        if (error === nothingToDo) continue
        if (error._tag !== "VersionConflict" || model.conflicts.size === 0) throw error
        count("operations")
        count("conflicts at a flush")
        assert.equal(await outcomeOf(uow.flush()), "TransactionAborted")
        if (!throws && step[2] % 3 === 0) {
          expected = "TransactionAborted"
          return
        }
        await operations.rollback({ uow, model })
      }
    }
    expected = throws ? "thrown" : model.conflicts.size > 0 ? "VersionConflict" : "success"
    if (throws) throw thrown
  }
  const outcome = await enter(body).then(
    () => "success",
    (error) => {
      if (expected === undefined) throw error
      return error._tag ?? error
    }
  )
  assert.equal(outcome, expected)
  return outcome === "success"
}

async function runNested(context, uow, steps) {
  const { model } = context
  const succeeded = await runBlock(context, steps, (body) =>
    uow.nested((inner) => {
      model.flushed()
      model.savepoints.push(copyOf(model.view))
      return body(inner)
    })
  )
  if (succeeded) model.flushed()
  else model.rollBack()
  model.savepoints.pop()
  context.count("savepoints")
}

/** Runs random programs until at least `operations` operations are done, and gives counts of what happened. */
export async function checkModel(serverUrl: string, setup, { seed, operations: wanted, shrink = true }) {
  const database = await createDatabase(serverUrl, library)
  const { orm, close } = connect(database.url, setup, { max: 1 })
  const counts = { operations: 0 }
  const count = (name: string) => {
    counts[name] = (counts[name] ?? 0) + 1
  }
  const property = fc.asyncProperty(programs, async (units) => {
    const model = new Model()
    await database.rows(reset)
    await model.check(database)
    for (const [mapSize, steps] of units) {
      model.unit++
      const enter = (body) => orm.unit(body, { identityMapSize: mapSize })
      if (await runBlock({ model, database, count, mapSize }, steps, enter)) model.commit()
      else model.rollBack()
      model.dropStagedCopies()
      await model.check(database)
      count("units")
    }
  })
  try {
    for (let round = 0; counts.operations < wanted; round++)
      await fc.assert(property, { seed: seed * 10_000 + round, numRuns: 10, unbiased: true, endOnFailure: !shrink })
    return counts
  } finally {
    await close()
    await database.drop()
  }
}
