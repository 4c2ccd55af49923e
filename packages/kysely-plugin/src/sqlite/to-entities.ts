import type { ResultOf, Target } from "@rowbound/core"
import { inspectSql, type SqliteMappingOptions, valuesWithoutCatalog } from "@rowbound/core/sqlite"
import { type EntitiesPlugin, entitiesPlugin } from "../entities-plugin.ts"

/** Maps a query's rows to entities, or to any other target, with no unit of work. Pass it to the builder's `$call`. */
export function toEntities<T extends Target>(target: T, options?: SqliteMappingOptions): EntitiesPlugin<ResultOf<T>> {
  return entitiesPlugin(target, options, { values: valuesWithoutCatalog(options?.dates), inspectSql })
}
