import type { ColumnType } from "../../base/catalog.ts"
import type { Form } from "../../base/form.ts"
import { Mismatch, typeName, Unfit } from "../../base/mismatch.ts"
import { jsonNull } from "../../base/values.ts"
import type { TextWriter } from "../../dialect.ts"
import { jsonText } from "../common/json.ts"
import { decimalParts, fits64Bits, fitsNumber } from "../common/numbers.ts"
import { checkedText } from "../common/text.ts"
import { hexOf, looksNumeric } from "./cells.ts"
import { dateText, storedText } from "./times.ts"
import { holdsJson, holdsNumbers, own, type SqliteType, type Storage } from "./types.ts"

/** The text of a value that is not NULL. It refuses what the column's affinity would round or convert. */
export function textWriter(form: Form, given: ColumnType, storing: boolean): TextWriter {
  const type = own(given)
  const write = writerFor(type.storage, type.declared)
  if (form.kind === "date") return dateWriter(type, storing)
  if (!holdsJson(form, type) && !form.storage?.endsWith(" bytes")) return write
  const spelt = (value: unknown): string => {
    if (form.hint === "jsonText" || type.family !== "json") return checkedText(String(value))
    return value === jsonNull ? "null" : jsonText(value)
  }
  return (value) => write(type.storage === "blob" ? new TextEncoder().encode(spelt(value)) : spelt(value))
}

const dateWriter =
  ({ dates, declared }: SqliteType, storing: boolean): TextWriter =>
  (value) => {
    if (!(value instanceof Date)) throw new Mismatch(declared, typeName(value))
    return (storing ? storedText : dateText)(value, dates)
  }

/** For the text of another column. */
export const fitted = (text: string, type: ColumnType): string =>
  holdsNumbers(own(type)) || own(type).storage === "mixed" ? writerFor(own(type).storage, type.declared)(text) : text

export function writerFor(storage: Storage, declared: string): TextWriter {
  const rounds = (found: string): Unfit =>
    new Unfit(`a value that ${declared} holds exactly`, found, "Round it first, or store it in a TEXT column.")
  const number = (value: unknown): string => numberText(value, storage, rounds)
  switch (storage) {
    case "integer":
    case "real":
    case "number":
      return number
    case "text":
      return (value) => (typeof value === "string" ? checkedText(value) : numberText(value, "real", rounds))
    case "mixed":
      return (value) => {
        if (typeof value !== "string") return number(value)
        if (!looksNumeric(value)) return checkedText(value)
        if (storedNumber(value, storage) === value) return value
        throw new Unfit(`text that ${declared} keeps`, "text that it would turn into a number", "Use a TEXT column.")
      }
    case "blob":
      return (value) => {
        if (value instanceof Uint8Array) return hexOf(value)
        throw new Mismatch("bytes", typeName(value))
      }
    case "any":
      return (value) => {
        if (typeof value === "string") return `'${checkedText(value)}`
        return value instanceof Uint8Array ? `x${hexOf(value)}` : number(value)
      }
  }
}

function numberText(value: unknown, storage: Storage, rounds: (found: string) => Unfit): string {
  if (typeof value === "boolean") return value ? "1" : "0"
  if (typeof value === "number") {
    if (Number.isSafeInteger(value)) return String(value)
    if (storage === "integer") throw new Unfit("an exact whole number", "another number")
    if (Number.isNaN(value)) throw new Unfit("a number", "NaN, which SQLite would store as NULL")
    // Numeric affinity makes an integer of such a double, with digits that it never showed.
    if (storage !== "real" && Number.isInteger(value) && Math.abs(value) <= 2 ** 63)
      throw rounds("a whole number past 2^53")
    return String(value)
  }
  if (typeof value !== "string" && typeof value !== "bigint") throw new Mismatch("a number or text", typeName(value))
  const stored = storedNumber(String(value), storage)
  if (stored !== undefined) return stored
  if (storage === "integer") throw new Unfit("a whole number of at most 64 bits", `another ${typeName(value)}`)
  throw rounds(decimalParts(String(value)) === undefined ? "text that is no number" : "more digits")
}

/** What the column gives back for a decimal. Undefined if that would be another number. */
function storedNumber(text: string, storage: Storage): string | undefined {
  const parts = decimalParts(text)
  if (parts === undefined) return undefined
  const digits = parts.digits.replace("-", "").length
  if (storage !== "real" && parts.exponent >= 0 && digits + parts.exponent <= 19) {
    const whole = parts.digits + "0".repeat(parts.exponent)
    if (fits64Bits(whole)) return whole
  }
  return storage !== "integer" && fitsNumber(text) ? String(Number(text)) : undefined
}
