import { LimitExceeded, ParameterError } from "../base/errors.ts"
import { Mismatch } from "../base/mismatch.ts"
import type { ParsedText, Placeholder, SqlType } from "../base/sql-text.ts"
import { join, raw, sql, type Template } from "../base/template.ts"
import type { SqlParameters } from "../dialect.ts"
import { Fragment, type FragmentNode } from "./fragment.ts"
import { blaming, checkedParse, checkedType, checkStyle, missingParameter } from "./parameter-checks.ts"
import { lookUp } from "./parameter-lookup.ts"
import { concatenate, isBlank } from "./parameter-splice.ts"
import { trailingRow } from "./placeholders.ts"

export interface BindContext {
  readonly parameters: SqlParameters
  dateText(date: Date): string
  /** Turns entities and converter types into plain values, and returns anything else as it is. */
  convert(value: unknown): unknown
  /** The SQL for a `lateFragment`. */
  late(payload: unknown): Template
}

export const fragmentDepth = 200

/** One text with the parameters that were given for it. */
interface Scope extends ParsedText {
  readonly params: unknown
}

type ListSpan = NonNullable<Placeholder["list"]>

function inList(list: Template, negated: boolean): Template {
  return negated ? sql`not in (${list})` : sql`in (${list})`
}

/** Turns one query into a template. */
export class Binder {
  #depth = 0
  readonly #dialect: SqlParameters
  readonly #dateText = (date: Date): string => this.context.dateText(date)
  readonly #convert = (value: unknown): unknown => (Fragment.nodeOf(value) ? value : this.context.convert(value))

  constructor(private readonly context: BindContext) {
    this.#dialect = context.parameters
  }

  text(text: unknown, given: unknown): Template {
    const parsed = checkedParse(text, this.#dialect.parse)
    const params = given === undefined ? undefined : this.#convert(given)
    checkStyle(parsed.placeholders, params)
    return this.#span({ ...parsed, params }, 0, parsed.text.length)
  }

  fragment(node: FragmentNode): Template {
    if (++this.#depth > fragmentDepth) {
      throw new LimitExceeded({
        limit: "fragmentDepth",
        maximum: fragmentDepth,
        message: `SQL fragments are nested more than ${fragmentDepth} deep. Collect them in an array for Sql.join.`
      })
    }
    const template = this.#expand(node)
    this.#depth--
    return template
  }

  #expand(node: FragmentNode): Template {
    switch (node.kind) {
      case "text":
        return this.text(node.text, node.params)
      case "join":
        return this.#join(node.fragments, node.separator)
      case "identifier":
        return this.#dialect.qualifiedName(node.names)
      case "typed":
        return this.#typed(this.#convert(node.value), checkedType(node.sqlType, this.#dialect))
      case "json":
        return this.#dialect.boundJson(this.#convert(node.value))
      case "late":
        return this.context.late(node.payload)
    }
  }

  #span(scope: Scope, start: number, end: number): Template {
    const parts: Array<Template> = []
    let at = start
    for (const placeholder of scope.placeholders) {
      if (placeholder.start < start || placeholder.end > end) continue
      blaming(placeholder.label, () => {
        const found = lookUp(scope.params, placeholder.source, this.#convert)
        if (found === undefined) throw missingParameter(placeholder)
        const value = this.#convert(found)
        const replaced = placeholder.list ?? placeholder
        parts.push(
          raw(scope.text.slice(at, replaced.start)),
          placeholder.list ? this.#membership(scope, placeholder.list, value) : this.#value(value)
        )
        at = replaced.end
      })
    }
    parts.push(raw(scope.text.slice(at, end)))
    return concatenate(parts)
  }

  #join(fragments: ReadonlyArray<Fragment>, separator: string): Template {
    if (checkedParse(separator, this.#dialect.parse).hasSemicolon) {
      throw new ParameterError({ message: "Sql.join cannot join statements. Make each a query of its own." })
    }
    const between = this.text(separator, undefined)
    const parts = fragments.map((fragment) => {
      const node = Fragment.nodeOf(fragment)
      if (node === undefined) throw new Mismatch("fragments in Sql.join", "another value", "Make each with Sql.of.")
      return this.fragment(node)
    })
    const filled = parts.filter((part) => !isBlank(part))
    return concatenate(filled.flatMap((part, index) => (index === 0 ? [part] : [between, part])))
  }

  #value(value: unknown): Template {
    const node = Fragment.nodeOf(value)
    return node ? this.fragment(node) : this.#dialect.bound(this.#elements(value), this.#dateText)
  }

  #typed(value: unknown, type: SqlType): Template {
    const node = Fragment.nodeOf(value)
    if (node?.kind === "json") return this.#dialect.boundJson(this.#convert(node.value), type)
    if (node !== undefined) return this.#dialect.cast(this.fragment(node), type)
    return this.#dialect.boundAs(type.isArray ? this.#elements(value) : value, type, this.#dateText)
  }

  /** Converts the elements of an array, at every depth. */
  #elements(value: unknown, dimension = 1): unknown {
    if (!Array.isArray(value)) return value
    if (dimension > this.#dialect.listDepth) {
      throw new Mismatch(`at most ${this.#dialect.listDepth} array dimensions`, "more", "Send it with Sql.json.")
    }
    return this.#items(value).map((item) => this.#elements(item, dimension + 1))
  }

  #items(list: Iterable<unknown>): ReadonlyArray<unknown> {
    return Array.from(list, (item) => {
      const converted = item === undefined ? item : this.#convert(item)
      if (converted === undefined) throw new Mismatch("a value in each element", "undefined", "Use null for SQL NULL.")
      return converted
    })
  }

  #membership(scope: Scope, span: ListSpan, value: unknown): Template {
    const node = Fragment.nodeOf(value)
    const list = node?.kind === "typed" ? this.#convert(node.value) : value
    if (!Array.isArray(list) && !(list instanceof Set)) {
      const one = this.#value(value)
      return isBlank(one) ? this.#membership(scope, span, []) : inList(one, span.negated)
    }
    const type = node?.kind === "typed" ? checkedType(node.sqlType, this.#dialect) : undefined
    const items = this.#items(list)
    if (items.some(Array.isArray)) {
      if (type !== undefined) throw new Mismatch("single values", "tuples", "Give tuples no type: it is inferred.")
      return inList(this.#tuples(scope, span, items), span.negated)
    }
    if (!items.some(Fragment.nodeOf)) return this.#dialect.among(items, span.negated, type, this.#dateText)
    const written = items.map((item) => (type ? this.#typed(item, { ...type, isArray: false }) : this.#value(item)))
    return inList(join(written, ", "), span.negated)
  }

  #tuples(scope: Scope, span: ListSpan, items: ReadonlyArray<unknown>): Template {
    const width = items.find(Array.isArray)?.length
    const tuples = items.map((item) => {
      if (Array.isArray(item) && item.length === width && width > 0) return this.#items(item)
      throw new Mismatch("tuples of one length", "a mixed or empty one", "Give each tuple one value per column.")
    })
    const isFlat = (value: unknown): boolean => !Array.isArray(value) && !Fragment.nodeOf(value)
    const compared = (): ReadonlyArray<Template> | undefined => {
      const left = tuples.every((tuple) => tuple.every(isFlat))
        ? trailingRow(scope.text.slice(0, span.start), this.#dialect.syntax)
        : []
      return left.length === width ? left.map(({ start, end }) => this.#span(scope, start, end)) : undefined
    }
    const asQuery = this.#dialect.tupleRows(tuples, compared, this.#dateText)
    if (asQuery !== undefined) return asQuery
    const rows = tuples.map((tuple) => tuple.map((value) => this.#value(value)))
    return join(
      rows.map((row) => sql`(${join(row, ", ")})`),
      ", "
    )
  }
}
