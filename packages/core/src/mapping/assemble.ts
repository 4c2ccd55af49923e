import { TooManyRows } from "../base/errors.ts"
import { Mismatch, typeName } from "../base/mismatch.ts"
import { isPlainObject, type Row } from "../base/values.ts"
import type { Branch, Plan } from "./plan.ts"
import type { Run } from "./reader.ts"

const spelled = (value: unknown): unknown =>
  value instanceof Uint8Array
    ? value.join()
    : typeof value === "bigint"
      ? `${value}n`
      : typeof value === "number"
        ? `${value}`
        : value

/** Equal for rows that hold the same object, and undefined where a left join found none. */
export function identityIn(plan: Plan, row: Row): unknown {
  const { keys } = plan
  if (keys.length === 1) {
    const value = row[keys[0] as string]
    if (typeof value !== "object") return value
  }
  if (keys.every((key) => row[key] === null)) return undefined
  return JSON.stringify(
    keys.map((key) => row[key]),
    (_, value) => spelled(value)
  )
}

/** Turns the rows of one result into values. `offset` counts the rows of a stream that came before. */
export function assemble(plan: Plan, rows: ReadonlyArray<Row>, run: Run, offset: number): Array<unknown> {
  let current: Row | undefined
  let reading = plan

  const readGroup = (at: Plan, group: ReadonlyArray<Row>, index: number, isNested: boolean): unknown => {
    const row = group[0] as Row
    if (!isNested) current = row
    reading = at
    const value = at.reader.read(row, index, run)
    if (at.branches.length === 0) return value
    const result: Row = { ...(value as Row) }
    for (const branch of at.branches) {
      const items = itemsOf(branch, group, isNested)
      if (!branch.many && items.length > 1) {
        const message = `${at.node.name}.${branch.name} has ${items.length} rows. Put its target in brackets to get a list.`
        throw new TooManyRows({ entity: branch.node.name, count: items.length, message })
      }
      result[branch.name] = branch.many ? items : (items[0] ?? null)
    }
    return result
  }

  const itemsOf = (branch: Branch, group: ReadonlyArray<Row>, isNested: boolean): Array<unknown> => {
    if (branch.nested === undefined) {
      const groups = groupsOf(branch.plan, group, branch.plan.distinct || !branch.many, false)
      return groups.map((rows, index) => readGroup(branch.plan, rows, index, isNested))
    }
    const given = group[0]?.[branch.nested]
    const held = typeof given === "string" && /^[[{]/.test(given) ? branch.parse(given) : given
    return (held === null ? [] : Array.isArray(held) ? held : [held]).flatMap((row, index) => {
      // json_agg over an unmatched left join gives [null].
      if (row === null) return []
      if (!isPlainObject(row)) throw new Mismatch("nested rows", typeName(row)).at(branch.name, branch.nested)
      return [readGroup(branch.planFor(row), [row], index, true)]
    })
  }

  try {
    if (plan.branches.length > 0) {
      const isJoin = plan.branches.some((branch) => branch.nested === undefined)
      return groupsOf(plan, rows, isJoin && plan.distinct, true).map((group, index) =>
        readGroup(plan, group, index, false)
      )
    }
    return rows.map((row, index) => {
      current = row
      return plan.reader.read(row, offset + index, run)
    })
  } catch (error) {
    if (error instanceof Mismatch)
      error.at(undefined, undefined, reading.node.name).row ??= offset + rows.indexOf(current as Row) + 1
    throw error
  }
}

function groupsOf(plan: Plan, rows: ReadonlyArray<Row>, distinct: boolean, keepAbsent: boolean): Array<Array<Row>> {
  const groups: Array<Array<Row>> = []
  const known = new Map<unknown, Array<Row>>()
  for (const row of rows) {
    const identity = identityIn(plan, row)
    if (identity === undefined && !keepAbsent) continue
    const group = distinct ? known.get(identity) : undefined
    if (group !== undefined) {
      group.push(row)
    } else {
      const started = [row]
      groups.push(started)
      if (distinct) known.set(identity, started)
    }
  }
  return groups
}
