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
  type StatementKind,
  type ToEntitiesOptions,
  unmappable,
  type ValueRules
} from "@rowbound/core/plugin"
import type {
  DeleteQueryBuilder,
  InsertQueryBuilder,
  KyselyPlugin,
  SelectQueryBuilder,
  UpdateQueryBuilder
} from "kysely"
import { type Clauses, possibleRepeats } from "./result-names.ts"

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

/** Without a copy, a key in camel case may be the plugin's work. */
const mayBeRenamed = (rows: ReadonlyArray<Row>, fields: ReadonlySet<string>): boolean =>
  rows.some((row) =>
    Object.entries(row).some(
      ([key, value]) => fields.has(looseName(key)) && /[a-z\d][A-Z][^"]*":/.test(JSON.stringify(value))
    )
  )

/** What mapping rows needs to know of a database. */
export interface Mapping {
  readonly values: ValueRules
  inspectSql(text: string): StatementKind
  /** For a driver that parses JSON, so that earlier plugins can rewrite it: a second copy of it, as text. */
  readonly jsonCopy?: {
    add(query: Clauses, fields: ReadonlySet<string>): Clauses | undefined
    restore(row: Row, fields: ReadonlySet<string>): Row
  }
}

export function entitiesPlugin<T extends Target>(
  target: T,
  options: ToEntitiesOptions | undefined,
  { values, inspectSql, jsonCopy }: Mapping
): EntitiesPlugin<ResultOf<T>> {
  const node = nodeOf(target)
  const fields = namesOf(node)
  const seen = new WeakMap<
    object,
    { readonly repeats: ReturnType<typeof possibleRepeats>; readonly hasCopy: boolean }
  >()
  const plugin: KyselyPlugin = {
    transformQuery({ node: query, queryId }) {
      const copying = fields.json.size === 0 ? undefined : jsonCopy?.add(query as Clauses, fields.json)
      seen.set(queryId, {
        repeats: possibleRepeats(query as Clauses, fields.all, inspectSql),
        hasCopy: copying !== undefined
      })
      return (copying ?? query) as typeof query
    },
    async transformResult({ result, queryId }) {
      const { repeats = [], hasCopy = false } = seen.get(queryId) ?? {}
      const restored = (row: Row, index: number): Row => {
        try {
          return jsonCopy?.restore(row, fields.json) ?? row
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
          { traits: { ...traits, renamesJsonKeys }, values },
          options
        ) as Array<Row>
      }
    }
  }
  const apply = (query: { withPlugin(plugin: KyselyPlugin): unknown }): unknown => query.withPlugin(plugin)
  return Object.assign(apply, plugin) as EntitiesPlugin<ResultOf<T>>
}
