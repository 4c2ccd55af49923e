import { type Target, ValidationError } from "@rowbound/core"
import {
  assumedTraits,
  isPlainObject,
  looseName,
  mapWithoutUnit,
  type Node,
  nodeOf,
  type Row,
  type RowSet,
  type ToEntitiesOptions,
  type ValueRules
} from "@rowbound/core/plugin"

const traits = assumedTraits("utc")

/** A join's rows hold one object for each table. They are told from JSON values by the names that the target has. */
function groupsIn(node: Node, rows: ReadonlyArray<Row>): RowSet["groups"] {
  const tables = node.models.map((model) => looseName(model.table.name))
  const lists = [...node.walk()].flatMap(([, { children }]) =>
    children.flatMap(({ name, many }) => (many ? [looseName(name)] : []))
  )
  const isField = (key: string): boolean => node.base.kind === "entity" && node.base.model.field(key) !== undefined
  const keys = Object.keys(rows[0] ?? {})
  const isJoin = keys.every((key) => !isField(key) && (rows[0]?.[key] === null || isPlainObject(rows[0]?.[key])))
  const groups = keys.flatMap((key) => {
    if (isField(key) || !(isJoin || [...tables, ...lists].includes(looseName(key)))) return []
    const sample = rows.find((row) => row[key] !== null)?.[key]
    return isPlainObject(sample) && (isJoin || lists.includes(looseName(key)) || node.children.length === 0)
      ? [[key, Object.keys(sample)] as const]
      : []
  })
  return groups.length === 0 ? undefined : Object.fromEntries(groups)
}

/** The work of `toEntities`. See `RowSet` for `hostParsed`. */
export function rowMapper(
  target: Target,
  options: ToEntitiesOptions | undefined,
  values: ValueRules,
  hostParsed: boolean
): (given: unknown) => unknown {
  const node = nodeOf(target)
  const map = (rows: ReadonlyArray<Row>): Array<unknown> => {
    const result = { rows, affected: 0, decoded: true, hostParsed, groups: groupsIn(node, rows) }
    return mapWithoutUnit(node, result, { traits, values }, options)
  }
  return (given: unknown) => {
    if (given === undefined) return undefined
    if (Array.isArray(given)) return map(given)
    if (typeof given === "object" && given !== null && !("then" in given && typeof given.then === "function"))
      return map([given as Row])[0]
    throw new ValidationError({
      message: "toEntities takes a list of rows, one row or undefined. Await a query first."
    })
  }
}
