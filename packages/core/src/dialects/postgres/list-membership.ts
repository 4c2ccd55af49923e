import type { DateText, SqlType } from "../../base/sql-text.ts"
import { join, sql, type Template } from "../../base/template.ts"
import { arrayText, cast } from "./parameter-values.ts"

/** The server nests one OR per written-out tuple, and PGlite runs out of stack at some hundreds. */
const writtenOutTuples = 32

/** Stands for `in (...)` or `not in (...)`, with one parameter for any number of values, none included. */
export function inArray(
  items: ReadonlyArray<unknown>,
  negated: boolean,
  type: SqlType | undefined,
  dateText: DateText
): Template {
  const untyped = sql`${arrayText(items, dateText)}`
  const array = type === undefined ? untyped : cast(untyped, { ...type, isArray: true })
  return negated ? sql`<> all(${array})` : sql`= any(${array})`
}

/**
 * The tuples as a query, with one parameter per column. The branch that is never taken gives each parameter the type
 * of the expression it is compared with, and the planner then drops it.
 */
export function tupleRows(
  tuples: ReadonlyArray<ReadonlyArray<unknown>>,
  left: () => ReadonlyArray<Template> | undefined,
  dateText: DateText
): Template | undefined {
  const columns = (tuples.length > writtenOutTuples ? left() : undefined)?.map((expression, index) => {
    const values = tuples.map((tuple) => tuple[index])
    return sql`case when false then array[${expression}] else ${arrayText(values, dateText)} end`
  })
  // In a select list, unnest would be run again for each outer row.
  return columns && sql`select * from unnest(${join(columns, ", ")})`
}
