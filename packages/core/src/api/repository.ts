import { modelOf } from "../entity/model.ts"
import type { AnyEntity, EntityType } from "../entity/types.ts"
import { contextual } from "./effect-unit.ts"
import type { Operations } from "./operations.ts"
import type { RepositoryOf } from "./repository-types.ts"

const byType = [
  ...(["get", "getOrNull", "getMany", "find", "count", "exists", "page", "keyset", "stream"] as const),
  ...(["insert", "insertMany", "add", "addMany", "upsert", "upsertMany", "removeByKey", "removeByKeys"] as const)
]

const byEntity = ["update", "updateMany", "save", "saveMany", "remove", "removeMany"] as const

/** Plain functions, so that a user's service can spread them into its own object. */
export function bindRepository(type: unknown, operations: Operations): object {
  modelOf(type)
  const call = (name: keyof Operations, args: ReadonlyArray<unknown>): unknown =>
    Reflect.apply(operations[name], operations, args)
  return Object.fromEntries([
    ...byType.map((name) => [name, (...args: ReadonlyArray<unknown>) => call(name, [type, ...args])]),
    ...byEntity.map((name) => [name, (...args: ReadonlyArray<unknown>) => call(name, args)])
  ])
}

/**
 * The unit's operations bound to one entity, as Effects that need a `UnitOfWork`. Spread it into a service of your own.
 */
export const repository = <E extends AnyEntity>(type: EntityType<E>): RepositoryOf<"service", E> =>
  bindRepository(type, contextual) as RepositoryOf<"service", E>
