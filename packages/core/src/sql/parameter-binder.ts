import { LimitExceeded, ParameterError } from "../base/errors.ts"
import { Mismatch } from "../base/mismatch.ts"
import { join, raw, sql, type Template } from "../base/template.ts"
import * as Dialect from "../dialects/postgres/handwritten.ts"
import { Fragment, type FragmentNode } from "./fragment.ts"
import { blaming, checkedParse, checkedType, checkStyle, missingParameter } from "./parameter-checks.ts"
import { lookUp } from "./parameter-lookup.ts"
import { concatenate, isBlank } from "./parameter-splice.ts"

export interface BindContext {
  dateText(date: Date): string
  /** Turns entities and converter types into plain values, and returns anything else as it is. */
  convert(value: unknown): unknown
  /** The SQL for a `lateFragment`. */
  late(payload: unknown): Template
}

export const fragmentDepth = 200

/** One text with the parameters that were given for it. */
interface Scope extends Dialect.ParsedText {
  readonly params: unknown
}

type ListSpan = NonNullable<Dialect.Placeholder["list"]>

/** Turns one query into a template. */
export class Binder {
  #depth = 0
  readonly #dateText = (date: Date): string => this.context.dateText(date)
  readonly #convert = (value: unknown): unknown => (Fragment.nodeOf(value) ? value : this.context.convert(value))

  constructor(private readonly context: BindContext) {}

  text(text: unknown, given: unknown): Template {
    const parsed = checkedParse(text)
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
        return Dialect.qualifiedName(node.names)
      case "typed":
        return this.#typed(this.#convert(node.value), checkedType(node.sqlType))
      case "json":
        return Dialect.boundJson(this.#convert(node.value))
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
    if (checkedParse(separator).hasSemicolon) {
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
    return node ? this.fragment(node) : Dialect.bound(this.#elements(value), this.#dateText)
  }

  #typed(value: unknown, type: Dialect.SqlType): Template {
    const node = Fragment.nodeOf(value)
    if (node?.kind === "json") return Dialect.boundJson(this.#convert(node.value), type)
    if (node !== undefined) return Dialect.cast(this.fragment(node), type)
    return Dialect.boundAs(type.isArray ? this.#elements(value) : value, type, this.#dateText)
  }

  /** Converts the elements of an array, at every depth. */
  #elements(value: unknown, dimension = 1): unknown {
    if (!Array.isArray(value)) return value
    if (dimension > Dialect.arrayDimensions) {
      throw new Mismatch(`at most ${Dialect.arrayDimensions} array dimensions`, "more", "Send it with Sql.json.")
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
      return isBlank(one) ? this.#membership(scope, span, []) : Dialect.inList(one, span.negated)
    }
    const type = node?.kind === "typed" ? checkedType(node.sqlType) : undefined
    const items = this.#items(list)
    if (items.some(Array.isArray)) {
      if (type !== undefined) throw new Mismatch("single values", "tuples", "Give tuples no type: it is inferred.")
      return Dialect.inList(this.#tuples(scope, span, items), span.negated)
    }
    if (!items.some(Fragment.nodeOf)) return Dialect.inArray(items, span.negated, type, this.#dateText)
    const written = items.map((item) => (type ? this.#typed(item, { ...type, isArray: false }) : this.#value(item)))
    return Dialect.inList(join(written, ", "), span.negated)
  }

  #tuples(scope: Scope, span: ListSpan, items: ReadonlyArray<unknown>): Template {
    const width = items.find(Array.isArray)?.length
    const tuples = items.map((item) => {
      if (Array.isArray(item) && item.length === width && width > 0) return this.#items(item)
      throw new Mismatch("tuples of one length", "a mixed or empty one", "Give each tuple one value per column.")
    })
    const isFlat = (value: unknown): boolean => !Array.isArray(value) && !Fragment.nodeOf(value)
    if (tuples.length > Dialect.writtenOutTuples && tuples.every((tuple) => tuple.every(isFlat))) {
      const left = Dialect.trailingRow(scope.text.slice(0, span.start))
      if (left.length === width) {
        const expressions = left.map(({ start, end }) => this.#span(scope, start, end))
        return Dialect.tupleRows(tuples, expressions, this.#dateText)
      }
    }
    const rows = tuples.map((tuple) => tuple.map((value) => this.#value(value)))
    return join(
      rows.map((row) => sql`(${join(row, ", ")})`),
      ", "
    )
  }
}
