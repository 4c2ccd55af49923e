import * as Hex from "effect/encoding/Hex"
import * as Result from "effect/Result"
import { parse } from "postgres-array"
import { Mismatch } from "../../base/mismatch.ts"
import type { Template } from "../../base/template.ts"
import { checkDepth } from "../../base/values.ts"

/** Means the same whatever `standard_conforming_strings` is. For names, never for a user's value. */
export const stringLiteral = (text: string): string => `E'${text.replace(/['\\]/g, "\\$&")}'`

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

/** The text as a driver is given it, with `$1` and so on. */
export const render = ({ strings }: Template): string =>
  strings.reduce((text, part, index) => `${text}$${index}${part}`)
