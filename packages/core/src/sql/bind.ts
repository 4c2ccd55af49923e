// Handwritten SQL: parameters, fragments and query files. It is pure. A user's value is only ever bound, and how it is
// bound is the dialect's business.

import { LimitExceeded, ParameterError } from "../base/errors.ts"
import type { Template } from "../base/template.ts"
import type { SqlParameters } from "../dialect.ts"
import { Fragment } from "./fragment.ts"
import { type BindContext, Binder, fragmentDepth } from "./parameter-binder.ts"
import { blaming, checkedParse } from "./parameter-checks.ts"
import { lookUp } from "./parameter-lookup.ts"
import { controlsTransaction, leadingWords, parseText } from "./placeholders.ts"

export type { BindContext }

type Params = object | ReadonlyArray<unknown> | undefined

/** Turns one handwritten statement and its parameters into a template. Throws `ParameterError` or `LimitExceeded`. */
export function bind(query: string | Fragment, params: Params, context: BindContext): Template {
  const template = blaming(undefined, () => expand(query, params, new Binder(context)))
  const words = leadingWords(template.strings[0] ?? "", context.parameters.syntax)
  if (words.length === 0)
    throw new ParameterError({ message: "The SQL has no statement. Check where its text is from." })
  if (controlsTransaction(words)) {
    throw new ParameterError({
      message: "SQL cannot control the transaction, because the unit does. Use the unit's commit and rollback."
    })
  }
  const { limit } = context.parameters
  if (template.values.length > limit) {
    throw new LimitExceeded({
      limit: "parameters",
      maximum: limit,
      message: `The statement has ${template.values.length} parameters and the most is ${limit}. Pass the values as arrays, or split it.`
    })
  }
  return template
}

function expand(query: string | Fragment, params: Params, binder: Binder): Template {
  const node = Fragment.nodeOf(query)
  if (node === undefined) return binder.text(query, params)
  if (params !== undefined && Object.keys(params).length > 0) {
    throw new ParameterError({ message: "A fragment carries its own parameters. Give them to Sql.of." })
  }
  return binder.fragment(node)
}

/** The distinct `:name` parameters of a text, as dotted paths, in order. */
export function parameterNames(text: string): ReadonlyArray<string> {
  const paths = checkedParse(text, parseText).placeholders.flatMap(({ source }) =>
    typeof source === "number" ? [] : source.join(".")
  )
  return [...new Set(paths)]
}

/** The distinct payloads that `bind` will give to `context.late`. Mistakes in the query are left for it to report. */
export function latePayloads(query: string | Fragment, params: Params, parse: SqlParameters["parse"]): Array<unknown> {
  const payloads = new Set<unknown>()
  const seen = new Set<unknown>()
  const visitText = (text: unknown, given: Params, depth: number): void => {
    if (typeof text !== "string") return
    for (const { source } of parse(text).placeholders) {
      const value = lookUp(given, source, (holder) => holder)
      visit(value, depth)
    }
  }
  const visit = (value: unknown, depth: number): void => {
    // A list of tuples can lie between a fragment and the next.
    if (typeof value !== "object" || seen.has(value) || depth > 3 * fragmentDepth) return
    seen.add(value)
    const node = Fragment.nodeOf(value)
    if (Array.isArray(value) || value instanceof Set) for (const item of value) visit(item, depth + 1)
    else if (node?.kind === "late") payloads.add(node.payload)
    else if (node?.kind === "text") visitText(node.text, node.params, depth + 1)
    else if (node?.kind === "join") visit(node.fragments, depth + 1)
    else if (node?.kind === "typed") visit(node.value, depth + 1)
  }
  if (typeof query === "string") visitText(query, params, 0)
  else visit(query, 0)
  return [...payloads]
}
