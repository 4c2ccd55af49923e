import type { ResultOf, Target } from "@rowbound/core"
import { type SqliteMappingOptions, valuesWithoutCatalog } from "@rowbound/core/sqlite"
import { rowMapper } from "../row-mapper.ts"

// Not shared with the other entry point: an application's declarations could not name a type that a chunk exports.
type MappedRows<Given, A> = unknown extends Given
  ? Array<A>
  : Given extends ReadonlyArray<unknown>
    ? Array<A>
    : Given extends undefined
      ? undefined
      : A

/** Maps a list of rows, one row or `undefined` to entities, or to any other target, with no unit of work. */
export function toEntities<T extends Target>(
  target: T,
  options?: SqliteMappingOptions
): <Given extends object | undefined>(rows: Given) => MappedRows<Given, ResultOf<T>>
export function toEntities(target: Target, options?: SqliteMappingOptions): (given: never) => unknown {
  return rowMapper(target, options, valuesWithoutCatalog(options?.dates), false)
}
