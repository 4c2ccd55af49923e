// The planner may visit the rows of a batch in any order. So a subquery runs first, and locks them in the order of the key.

import type { KeyedBatch } from "../../base/batch.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import { qualified, quote } from "../common/identifiers.ts"
import { amongKeys, bound, keyColumns, listCell, listTable, operand } from "./expressions.ts"

export type LockMode = "update" | "no key update"

type Conditions = ReadonlyArray<Template>

function locked(
  { part }: KeyedBatch,
  mode: LockMode,
  list: string,
  conditions: Conditions,
  beside?: Template
): Template {
  const order = part.key.map((slot) => slot.reference).join(", ")
  const from = join([raw(`select ${list}from ${qualified(part.table)}`), ...(beside ? [beside] : [])], ", ")
  const lock = `for ${mode}${beside ? ` of ${quote(part.table.name)}` : ""}`
  return sql`${from} where ${join(conditions, " and ")} ${raw(`order by ${order} ${lock}`)}`
}

const counted = (rows: Template): Template => sql`(select count(*) from (${rows}) as "locked")`

/** A condition that is always true. */
export const lockInOrder = (batch: KeyedBatch, mode: LockMode, filters: Conditions): Template =>
  sql`${counted(locked(batch, mode, "", [amongKeys(batch.part.key, batch.keys), ...filters]))} >= 0`

/** An array of each row's integer key and its version. */
function inKeyOrder({ keys, version }: KeyedBatch): string {
  const numbers = keys.map((key) => Number(key[0]))
  const order = numbers.map((_, index) => index).sort((a, b) => (numbers[a] as number) - (numbers[b] as number))
  const rows = order.map((at) => (version === undefined ? keys[at]?.[0] : `${keys[at]?.[0]},${version.expected[at]}`))
  return `{{${rows.join("},{")}}}`
}

/**
 * For a statement that nothing can undo: a condition that holds only once every row is locked with its key and version.
 * To count the rows that are among the keys would not do, because a rival may swap two keys.
 */
export function lockAllOrNone(batch: KeyedBatch, mode: LockMode, filters: Conditions): Template {
  const { part, keys, version, size } = batch
  const slots = version === undefined ? part.key : [...part.key, version.slot]
  // For the usual keys and versions, to compare two lists is much quicker than to join them.
  const areIntegers = part.key.length === 1 && slots.every(({ column }) => column.type.family === "integer")
  if (areIntegers && keys.every((key) => (key[0] as string).length < 16)) {
    const list = `array[${slots.map(({ reference }) => `${reference}::int8`).join(", ")}] `
    const found = locked(batch, mode, list, [amongKeys(part.key, keys), ...filters])
    return sql`array(${found}) = ${bound(inKeyOrder(batch), "int8[]")}`
  }
  const rows = version === undefined ? keys : keys.map((key, index) => [...key, version.expected[index] as string])
  const columns = keyColumns(slots, rows)
  const same = columns.map((column, index) =>
    raw(`${slots[index] && operand(slots[index])} = ${listCell(column, index)}`)
  )
  const found = locked(batch, mode, "", [...same, ...filters], listTable(columns, false))
  return sql`${counted(found)} = ${bound(String(size), "int8")}`
}
