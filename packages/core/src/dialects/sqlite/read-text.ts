import * as Hex from "effect/encoding/Hex"
import * as Result from "effect/Result"
import type { ColumnType } from "../../base/catalog.ts"
import { describeForm, type Form } from "../../base/form.ts"
import { Mismatch } from "../../base/mismatch.ts"
import { jsonNull } from "../../base/values.ts"
import type { TextReader } from "../../dialect.ts"
import { parseJson } from "../common/json.ts"
import { decimalParts, readBigInt, readNumber } from "../common/numbers.ts"
import { cellOf } from "./cells.ts"
import { foreignValue, isMarked } from "./exact-selection.ts"
import { type DateStorage, isDateStorage } from "./options.ts"
import { dateReader } from "./times.ts"
import { holdsJson, hostStorage, own, type SqliteType } from "./types.ts"

/** `given` is unknown for a computed result, whose Dates are stored as `dates` says. */
export function textReader(form: Form, given: ColumnType | undefined, dates: DateStorage | undefined): TextReader {
  const type = given && own(given)
  const read = plainReader(form, type, dates)
  const isSpelt = form.storage?.endsWith(" bytes") === true
  return (text) => {
    if (isMarked(text)) throw foreignValue(text, describeForm(form), type?.storage)
    return read(isSpelt ? utf8Of(parseHex(text)) : text)
  }
}

function plainReader(form: Form, type: SqliteType | undefined, dates: DateStorage | undefined): TextReader {
  if (form.hint === "jsonText") return (text) => text
  if (holdsJson(form, type)) return form.hint === "json" ? (text) => readJson(text) ?? jsonNull : readJson
  switch (form.kind) {
    case "string":
      return type?.isDecimal && type.storage !== "text" ? padded(type.scale ?? 0) : (text) => text
    case "number":
      return type?.storage === "real" ? Number : readDouble
    case "bigint":
      return readBigInt
    case "boolean":
      return readBoolean
    case "date":
      return dateReader(type?.dates ?? (isDateStorage(form.storage) ? form.storage : dates))
    case "bytes":
      return (text) => asHostBytes(parseHex(text), form)
    case "unknown":
      return type === undefined ? (text) => text : naturalReader(type)
    default:
      return () => {
        throw new Mismatch(describeForm(form), "text", "Give the field a Schema transformation, or register one.")
      }
  }
}

/** Any text can be in a column that is meant for JSON. The parser's own message would quote it. */
function readJson(text: string): unknown {
  try {
    return parseJson(text)
  } catch (error) {
    throw error instanceof SyntaxError ? new Mismatch("JSON", "other text") : error
  }
}

/** Past the range of 64-bit integers, a number can only have been a double. */
const readDouble: TextReader = (text) =>
  /^-?[\d.]+e[+-]\d+$/.test(text) || (Math.abs(Number(text)) > 2 ** 63 && String(Number(text)) === text)
    ? Number(text)
    : readNumber(text)

/** SQLite stores 1.10 as 1.1, and JavaScript spells 0.0000001 as 1e-7. This writes a decimal out, with its declared places. */
const padded =
  (scale: number): TextReader =>
  (text) => {
    const parts = decimalParts(text)
    if (parts === undefined) return text
    const places = Math.max(scale, -parts.exponent)
    const digits = (parts.digits.replace("-", "") + "0".repeat(places + parts.exponent)).padStart(places + 1, "0")
    const sign = parts.digits.startsWith("-") ? "-" : ""
    return places === 0 ? sign + digits : `${sign}${digits.slice(0, -places)}.${digits.slice(-places)}`
  }

function readBoolean(text: string): boolean {
  if (text === "1" || text === "0") return text === "1"
  throw new Mismatch("a boolean, stored as 0 or 1", "another value")
}

export function parseHex(text: string): Uint8Array {
  const bytes = Result.getOrUndefined(Hex.decode(text))
  if (bytes === undefined) throw new Mismatch("bytes", "text")
  return bytes
}

/** Drizzle's type for a blob is Buffer. */
export const asHostBytes = (bytes: Uint8Array, form: Form): Uint8Array =>
  hostStorage(form) === "buffer" ? (globalThis.Buffer?.from(bytes) ?? bytes) : bytes

function utf8Of(bytes: Uint8Array): string {
  const text = Result.getOrUndefined(Result.try(() => new TextDecoder("utf-8", { fatal: true }).decode(bytes)))
  if (text === undefined) throw new Mismatch("bytes that spell a text", "others")
  return text
}

/** What a driver would give, but with a bigint where it would round. */
const naturalReader =
  ({ storage }: SqliteType): TextReader =>
  (stored) => {
    const { kind, text } = cellOf(storage, stored)
    if (kind === "text") return text
    if (kind === "blob") return parseHex(text)
    return kind === "integer" && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text)
  }
