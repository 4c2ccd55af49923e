import { join, sql, type Template } from "../../base/template.ts"
import { splitAtCommas, termsOf } from "../../sql/lexer-terms.ts"
import type { SqlType } from "./parameter-types.ts"
import { arrayText, cast, type DateText } from "./parameter-values.ts"

/** The server nests one OR per written-out tuple, and PGlite runs out of stack at some hundreds. */
export const writtenOutTuples = 32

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

export function inList(list: Template, negated: boolean): Template {
  return negated ? sql`not in (${list})` : sql`in (${list})`
}

/**
 * The tuples as a query, with one parameter per column. The branch that is never taken gives each parameter the type
 * of the expression it is compared with, and the planner then drops it.
 */
export function tupleRows(
  tuples: ReadonlyArray<ReadonlyArray<unknown>>,
  left: ReadonlyArray<Template>,
  dateText: DateText
): Template {
  const columns = left.map((expression, index) => {
    const values = tuples.map((tuple) => tuple[index])
    return sql`case when false then array[${expression}] else ${arrayText(values, dateText)} end`
  })
  // In a select list, unnest would be run again for each outer row.
  return sql`select * from unnest(${join(columns, ", ")})`
}

/** The spans of `a` and `b` in a text that ends with `(a, b)`. Empty if it ends with anything else. */
export function trailingRow(text: string): ReadonlyArray<{ readonly start: number; readonly end: number }> {
  const terms = termsOf(text)
  const close = terms.at(-1)
  if (close?.key !== ")") return []
  const inside = terms.slice(terms.findLastIndex((term) => term.key === "(" && term.depth === close.depth) + 1, -1)
  if (inside[0]?.key === "select" || inside[0]?.key === "with") return []
  return splitAtCommas(inside, close.depth + 1).map((item) => ({
    start: item[0]?.start ?? 0,
    end: item.at(-1)?.end ?? 0
  }))
}
