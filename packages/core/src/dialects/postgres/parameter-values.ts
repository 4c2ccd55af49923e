import { Mismatch, typeName } from "../../base/mismatch.ts"
import type { DateText, SqlType } from "../../base/sql-text.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import { isPlainObject } from "../../base/values.ts"
import { quote } from "../common/identifiers.ts"
import { completeJson } from "../common/json.ts"
import { checkedText } from "../common/text.ts"
import { arrayLiteral, bytesText, numberText } from "./literals.ts"
import { isJsonType, typeText } from "./parameter-types.ts"

const longestName = 63

// `{}` is also JSON, so an empty array would reach a JSON column as an empty object. With a form feed inside it is
// still an array, but is refused as JSON like every other array.
const emptyArray = "{\f}"

/**
 * Binds a value. It travels as text, which every driver passes on untouched whatever type the server infers. Bytes
 * are the exception: PGlite takes nothing else for `bytea`, and would print them as a list for any other type.
 */
export function bound(value: unknown, dateText: DateText): Template {
  if (value === null) return sql`${null}`
  if (value instanceof Uint8Array) return sql`cast(${value} as bytea)`
  if (Array.isArray(value)) return sql`${value.length === 0 ? emptyArray : arrayText(value, dateText)}`
  return sql`${scalarText(value, dateText)}`
}

export function boundAs(value: unknown, type: SqlType, dateText: DateText): Template {
  if (type.isArray) return cast(bound(value, dateText), type)
  if (Array.isArray(value)) {
    if (isJsonType(type)) return cast(sql`${completeJson(value)}`, type)
    throw new Mismatch(`one value of type ${type.element}`, "an array", `Use the type ${type.element}[].`)
  }
  const isBytesText = typeof value === "string" && type.element === "bytea"
  return cast(isBytesText ? sql`cast(${checkedText(value)} as text)` : bound(value, dateText), type)
}

export function boundJson(value: unknown, type: SqlType = { element: "jsonb", isArray: false }): Template {
  return cast(sql`${completeJson(value)}`, type)
}

export function cast(expression: Template, type: SqlType): Template {
  return sql`cast(${expression} as ${raw(typeText(type))})`
}

export function arrayText(items: ReadonlyArray<unknown>, dateText: DateText): string {
  return arrayLiteral(items, (item) => scalarText(item, dateText))
}

export function qualifiedName(names: ReadonlyArray<unknown>): Template {
  if (names.length === 0) throw new Mismatch("a name", "none", "Give Sql.identifier at least one name.")
  return raw(names.map(quotedName).join("."))
}

function quotedName(name: unknown): string {
  if (typeof name !== "string" || name === "" || new TextEncoder().encode(name).length > longestName) {
    throw new Mismatch(`a name of 1 to ${longestName} bytes`, "something else", "Check what Sql.identifier is given.")
  }
  return quote(checkedText(name))
}

function scalarText(value: unknown, dateText: DateText): string {
  if (typeof value === "string") return checkedText(value)
  if (typeof value === "number") return numberText(value)
  if (typeof value === "boolean" || typeof value === "bigint") return String(value)
  if (value instanceof Uint8Array) return bytesText(value)
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw new Mismatch("a valid Date", "an invalid one", "Check how it was made.")
    return dateText(value)
  }
  if (isPlainObject(value)) return completeJson(value)
  if (value === undefined) throw new Mismatch("a value", "undefined", "Use null for SQL NULL.")
  throw new Mismatch(
    "a string, number, bigint, boolean, Date, Uint8Array, array, plain object or null",
    typeName(value),
    "Convert it to one of these."
  )
}
