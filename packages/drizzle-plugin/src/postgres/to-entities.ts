import type { ResultOf, Target } from "@rowbound/core"
import type { ToEntitiesOptions } from "@rowbound/core/plugin"
import { postgresValues } from "@rowbound/core/postgres"
import { rowMapper } from "../row-mapper.ts"
import { reparsesJson } from "./database.ts"

type MappedEach<Given, A> = Given extends ReadonlyArray<unknown> ? Array<A> : Given extends undefined ? undefined : A

/** Untyped rows are taken for a list. */
type MappedRows<Given, A> = unknown extends Given ? Array<A> : MappedEach<Given, A>

/**
 * Maps a query's rows to entities, or to any other target, with no unit of work. A list gives a list, one row gives one
 * object, and `undefined` stays as it is. The rows are not changed.
 *
 * @example
 * ```ts
 * import { toEntities } from "rowbound/drizzle"
 *
 * const books = await db.select().from(bookTable).then(toEntities(Book))
 * ```
 */
export function toEntities<T extends Target>(
  target: T,
  options?: ToEntitiesOptions
): <Given extends object | undefined>(rows: Given) => MappedRows<Given, ResultOf<T>>
/** For lists only. This is the signature that `ReturnType` sees. */
export function toEntities<T extends Target>(
  target: T,
  options?: ToEntitiesOptions
): (rows: ReadonlyArray<object>) => Array<ResultOf<T>>
export function toEntities(target: Target, options?: ToEntitiesOptions): (given: never) => unknown {
  return rowMapper(target, options, postgresValues, reparsesJson())
}
