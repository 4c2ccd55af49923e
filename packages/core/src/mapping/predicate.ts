import { LimitExceeded } from "../base/errors.ts"
import { limits } from "../base/limits.ts"
import type { KeyTexts } from "../base/mapped.ts"
import { Mismatch, placed, typeName } from "../base/mismatch.ts"
import type { Predicate, Sort } from "../base/selection.ts"
import { isPlainObject, type Row } from "../base/values.ts"
import type { Dialect } from "../dialect.ts"
import type { Field } from "../entity/fields.ts"
import { leavesOf } from "../entity/fields.ts"
import { refused, unknownField } from "../entity/instance.ts"
import { Test } from "../entity/where.ts"
import type { Binding } from "./binding.ts"
import { isNamedKey } from "./single-key.ts"
import type { Slot } from "./slot.ts"

function fieldNamed(fields: ReadonlyArray<Field>, name: string): Field {
  const field = fields.find(({ path }) => path.at(-1) === name)
  if (field !== undefined) return field
  throw unknownField(fields.map(({ name }) => name)).at(name, undefined)
}

export function predicateOf(binding: Binding, filter: unknown): Predicate | undefined {
  if (filter === undefined) return undefined
  const { limit } = binding.dialect.parameters
  let comparisons = 0

  /** `field` is undefined at the top, where the terms name the entity's fields. */
  const parse = (field: Field | undefined, term: unknown, depth: number): Predicate => {
    if (depth > limits.filterDepth) {
      const maximum = limits.filterDepth
      throw new LimitExceeded({
        limit: "filterDepth",
        maximum,
        message: `A filter may nest ${maximum} deep. Flatten it.`
      })
    }
    if (term instanceof Test) {
      const { operator, operand } = term
      if (operator === "not") return { kind: "not", part: parse(field, operand, depth + 1) }
      if (operator === "and" || operator === "or") {
        return {
          kind: operator,
          parts: (operand as ReadonlyArray<unknown>).map((part) => parse(field, part, depth + 1))
        }
      }
      if (field?.kind === "group" && operator === "ne") return { kind: "not", part: parse(field, operand, depth + 1) }
    }
    if (field?.kind === "leaf") {
      // Each comparison binds one parameter, and the rest of the statement a few more.
      if (++comparisons > limit - 1_000) {
        const message =
          "The filter has too many comparisons for one statement. Use Where.in, which takes any number of values."
        throw new LimitExceeded({ limit: "parameters", maximum: limit, message })
      }
      return leafPredicate(binding.slotOf(field), term, binding.dialect)
    }
    if (field !== undefined && term === null) {
      return {
        kind: "and",
        parts: leavesOf(field.fields).map((leaf) => ({ kind: "null", slot: binding.slotOf(leaf) }))
      }
    }
    const isValueObject = typeof field?.schema === "function" && term instanceof field.schema
    if (!isPlainObject(term) && !isValueObject) {
      throw new Mismatch("an object of fields", term instanceof Test ? "an operator" : typeName(term)).at(
        field?.name,
        undefined
      )
    }
    const fields = field?.fields ?? binding.model.fields
    const parts = Object.entries(term as Row).map(([name, inner]) => parse(fieldNamed(fields, name), inner, depth + 1))
    return { kind: "and", parts }
  }

  try {
    return parse(undefined, filter, 0)
  } catch (error) {
    throw refused(binding.model, error)
  }
}

function leafPredicate(slot: Slot, term: unknown, { values: rules }: Dialect): Predicate {
  // A NULL is read as the field's default, so a filter on that default must find it.
  const defaultText = slot.nullText
  const isDefault = (text: string) => defaultText !== null && slot.identity(text) === slot.identity(defaultText)
  const among = (texts: ReadonlyArray<string | null>): Predicate => {
    const values = texts.filter((text) => text !== null)
    const parts: Array<Predicate> = values.length === 0 ? [] : [{ kind: "in", slot, texts: values }]
    return {
      kind: "or",
      parts: texts.includes(null) || values.some(isDefault) ? [...parts, { kind: "null", slot }] : parts
    }
  }
  try {
    if (!(term instanceof Test)) return among([slot.text(term)])
    const { operator, operand } = term
    if (operator === "in") {
      if (!Array.isArray(operand)) throw new Mismatch("an array", typeName(operand))
      return among(Array.from(operand, (value) => slot.text(value)))
    }
    if (operator === "like" || operator === "ilike") {
      if (typeof operand !== "string") throw new Mismatch("a pattern", typeName(operand))
      if (operand.replace(/\\./gs, "").endsWith("\\")) throw new Mismatch("a pattern", "one that ends in an escape")
      return { kind: operator, slot, text: rules.checkedText(operand) }
    }
    const text = slot.text(operand)

    if (text !== null) return { kind: operator as "ne" | "lt" | "lte" | "gt" | "gte", slot, text }
    if (operator === "ne") return { kind: "notNull", slot }
    throw new Mismatch("a value to compare with", "null")
  } catch (error) {
    throw placed(error, slot.leaf.name, slot.column.name)
  }
}

/** With `total`, the key is appended so that no two rows tie. */
export function orderOf(binding: Binding, orderBy: unknown, total: boolean): ReadonlyArray<Sort> {
  const parse = (fields: ReadonlyArray<Field>, terms: unknown): Array<Sort> => {
    if (!isPlainObject(terms)) throw new Mismatch("an order such as { name: 'asc' }", typeName(terms))
    return Object.entries(terms).flatMap(([name, direction]) => {
      const field = fieldNamed(fields, name)
      if (field.kind === "group") return parse(field.fields, direction)
      const [, way, nulls] =
        /^(asc|desc)(?: nulls (first|last))?$/.exec(typeof direction === "string" ? direction : "") ?? []
      if (way === undefined)
        throw new Mismatch('"asc" or "desc"', `another ${typeName(direction)}`).at(field.name, undefined)
      const descending = way === "desc"
      return {
        slot: binding.slotOf(field),
        descending,
        nullsFirst: nulls === undefined ? descending : nulls === "first"
      }
    })
  }
  try {
    const sorts = (orderBy === undefined ? [] : [orderBy].flat()).flatMap((terms) => parse(binding.model.fields, terms))
    const rest = total ? binding.key.filter((slot) => !sorts.some((sort) => sort.slot === slot)) : []
    return [...sorts, ...rest.map((slot) => ({ slot, descending: false, nullsFirst: false }))]
  } catch (error) {
    throw refused(binding.model, error)
  }
}

/** Checks a key that a user passed. */
export function keyTextsOf(binding: Binding, key: unknown): KeyTexts {
  try {
    const isComposite = binding.key.length > 1
    if (isComposite && (typeof key !== "object" || key === null)) {
      throw new Mismatch(`a key with ${binding.key.map(({ leaf }) => leaf.name).join(" and ")}`, typeName(key))
    }
    return binding.key.map((slot) => {
      const value = isComposite || isNamedKey(binding.model, slot, key) ? (key as Row)[slot.leaf.name] : key
      const text = value === undefined ? null : slot.text(value)
      if (text === null) throw new Mismatch("a key", String(value)).at(slot.leaf.name, slot.column.name)
      return text
    })
  } catch (error) {
    throw refused(binding.model, error)
  }
}
