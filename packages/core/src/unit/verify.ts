import { Effect } from "effect"
import { SchemaMismatch, type SchemaProblem } from "../base/errors.ts"
import { catchThrown, type Work } from "../base/failure.ts"
import { sourcesOf } from "../connection/catalog-cache.ts"
import { hierarchyOf, modelOf } from "../entity/model.ts"
import { relationsOf } from "../entity/relations.ts"
import type { EntityType } from "../entity/types.ts"
import { mismatchOf } from "../mapping/bind.ts"
import { problemsOf } from "../mapping/verify.ts"
import { relationOf } from "../session/resolve-relation.ts"
import type { Runtime } from "../session/runtime.ts"
import type { Session } from "../session/session.ts"
import { noOptions, runUnit } from "./run-unit.ts"

const check = Effect.fnUntraced(function* (session: Session, types: ReadonlyArray<EntityType>) {
  const models = types.map(modelOf)
  yield* session.describe(sourcesOf(models))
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

/** Later units use the catalog that this reads, so it also serves after a migration. */
export const verifyEntities = (runtime: Runtime, types: ReadonlyArray<EntityType>): Work<void> =>
  Effect.suspend(() => {
    runtime.forgetCatalog()
    return runUnit<void, Effect.Error<Work<void>>, never, never, never>(runtime, noOptions, undefined, (frame) =>
      frame.run((session) => check(session, types))
    )
  })
