import type { ResultOf, Target } from "@rowbound/core"
import {
  assumedTraits,
  elementOf,
  formOf,
  type HostTraits,
  hierarchyOf,
  looseName,
  mapWithoutUnit,
  type Node,
  nodeOf,
  type Row,
  type ToEntitiesOptions,
  unmappable
} from "@rowbound/core/plugin"
import { postgresValues } from "@rowbound/core/postgres"
import type {
  DeleteQueryBuilder,
  InsertQueryBuilder,
  KyselyPlugin,
  SelectQueryBuilder,
  UpdateQueryBuilder
} from "kysely"
import { mayBeRenamed, restoreJson, withJsonCopy } from "./exact-json.ts"
import { possibleRepeats } from "./result-names.ts"

/** A Kysely plugin. Pass it to `$call` to have the result typed as well. */
export interface EntitiesPlugin<A> extends KyselyPlugin {
  <Query>(
    query: Query
  ): Query extends SelectQueryBuilder<infer DB, infer TB, infer _>
    ? SelectQueryBuilder<DB, TB, A>
    : Query extends InsertQueryBuilder<infer DB, infer TB, infer _>
      ? InsertQueryBuilder<DB, TB, A>
      : Query extends UpdateQueryBuilder<infer DB, infer UT, infer TB, infer _>
        ? UpdateQueryBuilder<DB, UT, TB, A>
        : Query extends DeleteQueryBuilder<infer DB, infer TB, infer _>
          ? DeleteQueryBuilder<DB, TB, A>
          : never
}

const traits: HostTraits = { ...assumedTraits("local"), renamesColumns: true }

function namesOf({ base }: Node): { readonly all: ReadonlySet<string>; readonly json: ReadonlySet<string> } {
  const leaves = base.kind === "entity" ? hierarchyOf(base.model).flatMap((member) => member.leaves) : []
  const spellings = (some: typeof leaves) =>
    new Set(some.flatMap(({ name, column }) => [looseName(name), looseName(column.name)]))
  return {
    all: spellings(leaves),
    json: spellings(leaves.filter(({ ast }) => ["json", "unknown"].includes(elementOf(formOf(ast)).kind)))
  }
}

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
  const node = nodeOf(target)
  const fields = namesOf(node)
  const seen = new WeakMap<
    object,
    { readonly repeats: ReturnType<typeof possibleRepeats>; readonly hasCopy: boolean }
  >()
  const plugin: KyselyPlugin = {
    transformQuery({ node: query, queryId }) {
      const copying = fields.json.size === 0 ? undefined : withJsonCopy(query as never, fields.json)
      seen.set(queryId, { repeats: possibleRepeats(query as never, fields.all), hasCopy: copying !== undefined })
      return copying ?? query
    },
    async transformResult({ result, queryId }) {
      const { repeats = [], hasCopy = false } = seen.get(queryId) ?? {}
      const restored = (row: Row, index: number): Row => {
        try {
          return restoreJson(row, fields.json)
        } catch (error) {
          throw unmappable(error, node.name, index + 1)
        }
      }
      const rows = hasCopy ? result.rows.map(restored) : result.rows
      const keys = Object.keys(rows[0] ?? {})
      const names = [...keys, ...(repeats === "any" ? keys : repeats)]
      const renamesJsonKeys = !hasCopy && fields.json.size > 0 && mayBeRenamed(rows, fields.json)
      return {
        ...result,
        rows: mapWithoutUnit(
          node,
          { rows, affected: 0, names },
          { traits: { ...traits, renamesJsonKeys }, values: postgresValues },
          options
        ) as Array<Row>
      }
    }
  }
  const apply = (query: { withPlugin(plugin: KyselyPlugin): unknown }): unknown => query.withPlugin(plugin)
  return Object.assign(apply, plugin) as EntitiesPlugin<ResultOf<T>>
}
