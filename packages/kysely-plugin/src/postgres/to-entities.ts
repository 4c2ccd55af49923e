import type { ResultOf, Target } from "@rowbound/core"
import type { ToEntitiesOptions } from "@rowbound/core/plugin"
import { inspectSql, postgresValues } from "@rowbound/core/postgres"
import { type EntitiesPlugin, entitiesPlugin } from "../entities-plugin.ts"
import { restoreJson, withJsonCopy } from "./exact-json.ts"

/**
 * Maps a query's rows to entities, or to any other target, with no unit of work.
 *
 * @example
 * ```ts
 * import { toEntities } from "rowbound/kysely"
 *
 * const books = await db.selectFrom("book").selectAll().$call(toEntities(Book)).execute()
 * ```
 */
export function toEntities<T extends Target>(target: T, options?: ToEntitiesOptions): EntitiesPlugin<ResultOf<T>> {
  const jsonCopy = { add: withJsonCopy, restore: restoreJson }
  return entitiesPlugin(target, options, { values: postgresValues, inspectSql, jsonCopy })
}
