import type { InsertOptions, RowBatch } from "../../base/batch.ts"
import type { UniqueInfo } from "../../base/catalog.ts"
import type { MappedColumn, MappedTable } from "../../base/mapped.ts"
import { Computation, HostExpression } from "../../base/statement.ts"
import { sql, type Template } from "../../base/template.ts"
import { quote } from "./identifiers.ts"

export const expressionSql = (value: HostExpression): Template =>
  value instanceof Computation ? value.native : sql`${value}`

/** One row as a batch, with only the columns that it sets. */
export const rowOf = (batch: RowBatch, index: number): RowBatch => ({
  ...batch,
  size: 1,
  columns: batch.columns.flatMap(({ slot, values }) => {
    const value = values instanceof HostExpression ? values : values[index]
    return value === undefined ? [] : { slot, values: value instanceof HostExpression ? value : [value] }
  })
})

export const arbiters = (part: MappedTable, slots: ReadonlyArray<MappedColumn>): ReadonlyArray<UniqueInfo> =>
  part.table.uniques.filter(
    ({ plain, partial, deferrable, columns }) =>
      (plain || partial !== null) &&
      !deferrable &&
      columns.length === slots.length &&
      slots.every(({ column }) => columns.includes(column.name))
  )

/** Undefined if no row is to be left out, or if no index can tell which. */
export function onConflict(part: MappedTable, { unlessExisting, partialIndex }: InsertOptions): string | undefined {
  if (unlessExisting === undefined) return undefined
  if (unlessExisting.length === 0) return "on conflict do nothing"
  if (partialIndex === undefined && !arbiters(part, unlessExisting).some(({ plain }) => plain)) return undefined
  const target = unlessExisting.map(({ column }) => quote(column.name)).join(", ")
  return `on conflict (${target})${partialIndex ? ` where ${partialIndex.partial}` : ""} do nothing`
}
