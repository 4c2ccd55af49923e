import type * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { DefinitionError } from "../base/errors.ts"
import type { Prepared } from "../base/statement.ts"
import { bindSql } from "../connection/bind-sql.ts"
import { sourcesOf } from "../connection/catalog-cache.ts"
import { isEntityType, modelOf } from "../entity/model.ts"
import type { Session } from "../session/session.ts"
import { resultCacheOf } from "./result-cache.ts"

/** False turns the cache off, and undefined leaves it to the default. */
export type Caching =
  | { readonly tables?: ReadonlyArray<unknown> | undefined; readonly timeToLive?: Duration.Input | undefined }
  | false
  | undefined

/** Undefined if this unit must not use the cache for the query. */
export const cacheKey = Effect.fnUntraced(function* (
  session: Session,
  query: Prepared,
  caching: Exclude<Caching, false | undefined>,
  isAsked: boolean
) {
  const { writes, callsUnknown, takesLocks } = session.dialect.queries.inspect(query.text)
  if (writes || (callsUnknown && !isAsked) || takesLocks) return undefined
  if (session.hasSnapshot || session.connection.isJoined) return undefined
  const tables = caching.tables === undefined ? "all" : yield* tableNames(session, caching.tables)
  const isOwnWrite = session.level.lineage.some(
    (level) =>
      level.wroteElsewhere ||
      (tables === "all" ? level.wrote : [...level.tables.values()].some(({ rootName }) => tables.has(rootName)))
  )
  if (isOwnWrite) return undefined
  const { settings = {}, setup = [] } = session.options
  const preparation = [setup].flat().map((fragment) => bindSql(fragment, undefined, session.catalog))
  return resultCacheOf(session.runtime).keyOf(tables, [query.text, query.values, Object.entries(settings), preparation])
})

const tableNames = Effect.fnUntraced(function* (session: Session, declared: ReadonlyArray<unknown>) {
  const models = declared.filter(isEntityType).map(modelOf)
  const named = declared
    .filter((it) => !isEntityType(it))
    .map((name) => session.runtime.catalogs.sourceNamed(name as string))
  yield* session.bindAll(models)
  const { catalog } = session
  const unknown = named.filter((source) => catalog.tableOf(source) === undefined)
  if (unknown.length > 0) yield* session.tables.describe(unknown)
  const tables = [...sourcesOf(models), ...named].map((source) => {
    const table = catalog.tableOf(source)
    if (table !== undefined) return table
    throw new DefinitionError({
      subject: source.name,
      message: `The cached query declares "${source.name}", which is not a table.`
    })
  })
  // What a view reads is not known.
  return tables.some(({ isView }) => isView) ? ("all" as const) : new Set(tables.map(({ rootName }) => rootName))
})
