import type { Template } from "@rowbound/core/plugin"
import { CompiledQuery } from "kysely"

/**
 * A statement that was written out with no builder. Few dialects and loggers look at its tree, so that is built on demand.
 * The getter is the object's own, because a driver that wraps another may spread it.
 */
export function directQuery(template: Template, text: string, compile: () => CompiledQuery): CompiledQuery {
  let tree: CompiledQuery["query"] | undefined
  return {
    queryId: CompiledQuery.raw("").queryId,
    sql: text,
    parameters: template.values,
    get query() {
      tree ??= compile().query
      return tree
    }
  }
}
