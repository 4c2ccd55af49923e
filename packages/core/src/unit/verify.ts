import * as Effect from "effect/Effect"
import { checkNames } from "../base/checks.ts"
import { SchemaMismatch, type SchemaProblem } from "../base/errors.ts"
import { catchThrown, type Work } from "../base/failure.ts"
import { hierarchyOf, modelOf } from "../entity/model.ts"
import { relationsOf } from "../entity/relations.ts"
import type { EntityType } from "../entity/types.ts"
import { mismatchOf } from "../mapping/bind.ts"
import { problemsOf } from "../mapping/verify.ts"
import type { VerifyOptions } from "../session/options.ts"
import { relationOf } from "../session/resolve-relation.ts"
import type { Runtime } from "../session/runtime.ts"
import type { Session } from "../session/session.ts"
import { noOptions, runUnit } from "./run-unit.ts"

const check = Effect.fnUntraced(function* (session: Session, types: ReadonlyArray<EntityType>) {
  const models = types.map(modelOf)
  yield* session.tables.findPlace()
  session.tables.renew()
  yield* session.tables.describeAround(models, Number.POSITIVE_INFINITY)
  const hierarchies = [...new Set(models.map(({ root }) => root))].map(hierarchyOf)
  const problems: Array<SchemaProblem> = hierarchies.flatMap((hierarchy) => problemsOf(hierarchy, session.catalog))
  // Resolving a relation checks its fields, and its link table.
  for (const model of hierarchies.flat()) {
    for (const spec of relationsOf(model).values()) {
      const resolved = catchThrown(Effect.suspend(() => relationOf(session, model, spec)))
      yield* Effect.catch(resolved, (error) =>
        error instanceof SchemaMismatch ? Effect.succeed(problems.push(...error.problems)) : Effect.fail(error)
      )
    }
  }
  if (problems.length > 0)
    throw mismatchOf([...new Map(problems.map((problem) => [problem.message, problem])).values()])
})

/** Later units of the same tenant use the catalog that this reads. */
export const verifyEntities = (
  runtime: Runtime,
  types: ReadonlyArray<EntityType>,
  given: VerifyOptions | undefined
): Work<void> => {
  // Passed to `map` or `forEach`, `verify` is given an index.
  const options = given === undefined || typeof given === "number" ? noOptions : given
  return Effect.flatMap(catchThrown(Effect.sync(() => checkNames(options, ["settings", "setup"]))), () =>
    runUnit<void, Effect.Error<Work<void>>, never, never, never>(runtime, options, undefined, (frame) =>
      frame.runHere((session) => check(session, types))
    )
  )
}
