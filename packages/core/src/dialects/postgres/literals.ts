import * as Hex from "effect/encoding/Hex"
import * as Result from "effect/Result"
import { parse } from "postgres-array"
import { Mismatch, typeName } from "../../base/mismatch.ts"
import type { Template } from "../../base/template.ts"
import { checkDepth, isPlainObject } from "../../base/values.ts"

export const quote = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`

export const qualified = (table: { readonly schema?: string | undefined; readonly name: string }): string =>
  table.schema === undefined ? quote(table.name) : `${quote(table.schema)}.${quote(table.name)}`

/** Means the same whatever `standard_conforming_strings` is. For names, never for a user's value. */
export const stringLiteral = (text: string): string => `E'${text.replace(/['\\]/g, "\\$&")}'`

const unstorable = /[\0\p{Surrogate}]/u

export const isStorable = (text: string): boolean => !unstorable.test(text)

/** The server refuses NUL, and the drivers would replace a lone surrogate with U+FFFD. */
export function checkedText(text: string): string {
  if (!unstorable.test(text)) return text
  throw new Mismatch(
    "well-formed text",
    text.includes("\0") ? "a NUL character" : "a lone surrogate",
    "Remove it, or store the value as bytes."
  )
}

export const numberText = (value: number): string => (Object.is(value, -0) ? "-0" : String(value))

export const bytesText = (bytes: Uint8Array): string => `\\x${Hex.encode(bytes)}`

export function parseBytes(text: string): Uint8Array {
  const bytes = text.startsWith("\\x") ? Result.getOrUndefined(Hex.decode(text.slice(2))) : unescaped(text)
  if (bytes === undefined) throw new Mismatch("bytes", "other text")
  return bytes
}

/** As `bytea_output = escape` prints them. */
function unescaped(text: string): Uint8Array | undefined {
  if (/[^ -~]/.test(text)) return undefined
  const plain = text.replace(/\\(\\|[0-3][0-7]{2})/g, (_, code: string) =>
    code === "\\" ? code : String.fromCharCode(Number.parseInt(code, 8))
  )
  return Uint8Array.from(plain, (character) => character.charCodeAt(0))
}

const needsEscape = /["\\]/

export function arrayLiteral(items: ReadonlyArray<unknown>, element: (item: unknown) => string): string {
  return textArray(Array.from(items, (item) => nestedTexts(item, element, 1)))
}

export type Texts = string | null | ReadonlyArray<Texts>

function nestedTexts(item: unknown, element: (item: unknown) => string, depth: number): Texts {
  checkDepth(depth)
  if (Array.isArray(item)) return Array.from(item, (inner) => nestedTexts(inner, element, depth + 1))
  return item === null ? null : element(item)
}

export function textArray(items: ReadonlyArray<Texts>): string {
  // The columns of a batch are long, and seldom need an escape.
  if (items.length > 1 && items.every((item) => typeof item === "string" && !item.includes('"'))) {
    const joined = items.join('","')
    if (!joined.includes("\\")) return `{"${joined}"}`
  }
  const parts = items.map((item) => {
    if (item === null) return "NULL"
    if (typeof item === "string") return `"${needsEscape.test(item) ? item.replace(/["\\]/g, "\\$&") : item}"`
    if (item.length === 0) throw new Mismatch("a rectangular array", "an empty inner array, which the server drops")
    return textArray(item)
  })
  return `{${parts.join(",")}}`
}

export function parseArray(text: string): ReadonlyArray<Texts> {
  if (text.startsWith("{")) return parse(text)
  throw text.startsWith("[")
    ? new Mismatch("an array that starts at index 1", "other bounds", "Map the column to a string field.")
    : new Mismatch("an array", "string")
}

/** Digits and exponent without redundant zeros, so that equal numbers have equal text. Undefined for other text. */
export function decimalParts(text: string): { readonly digits: string; readonly exponent: number } | undefined {
  const [, sign, whole = "", fraction = "", exponent = "0"] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? []
  const all = whole + fraction
  if (all === "") return undefined
  let end = all.length
  while (all[end - 1] === "0") end--
  if (end === 0) return { digits: "0", exponent: 0 }
  return {
    digits: (sign === "-" ? "-" : "") + all.slice(0, end).replace(/^0+/, ""),
    exponent: Number(exponent) + whole.length - end
  }
}

const decimal = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|NaN|-?Infinity)$/

export const isDecimal = (text: string): boolean => decimal.test(text)

export function canonicalDecimal(text: string): string {
  const parts = decimalParts(text)
  return parts === undefined ? text : `${parts.digits}e${parts.exponent}`
}

/** Whether a JavaScript number prints as the same decimal. */
export const fitsNumber = (text: string): boolean => canonicalDecimal(String(Number(text))) === canonicalDecimal(text)

const longNumber = /[\d.]{16}|\d[eE]/

export function parseJson(text: string): unknown {
  if (longNumber.test(text)) {
    // Escapes go first, so that the pattern for strings has nothing to backtrack over.
    for (const [token] of text.replace(/\\./g, "").matchAll(/"[^"]*"|-?\d[\d.eE+-]*/g)) {
      if (!token.startsWith('"') && !fitsNumber(token)) {
        throw new Mismatch(
          "JSON whose numbers fit a JavaScript number",
          "a number that would lose digits",
          "Map the column with Pg.JsonText."
        )
      }
    }
  }
  return JSON.parse(text)
}

export function jsonText(value: unknown): string {
  checkJson(value, 0)
  return JSON.stringify(value)
}

/** Refuses all that JSON.stringify would change. An undefined property counts as absent. */
function checkJson(value: unknown, depth: number): void {
  checkDepth(depth)
  if (typeof value === "string") {
    checkedText(value)
  } else if (Array.isArray(value)) {
    for (const item of value) checkJson(item, depth + 1)
  } else if (isPlainObject(value)) {
    for (const [name, item] of Object.entries(value)) {
      checkedText(name)
      if (item !== undefined) checkJson(item, depth + 1)
    }
  } else if (value !== null && typeof value !== "boolean" && !Number.isFinite(value)) {
    throw new Mismatch(
      "a JSON value",
      typeof value === "number" ? "a number that is not finite" : typeName(value),
      "Convert it first, for instance with a Schema transformation."
    )
  }
}

/** The text as a driver is given it, with `$1` and so on. */
export const render = ({ strings }: Template): string =>
  strings.reduce((text, part, index) => `${text}$${index}${part}`)
