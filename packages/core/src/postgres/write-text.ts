import type { ColumnType, Zone } from "../catalog.ts"
import { jsonNull } from "../entity/values.ts"
import type { Form } from "../mapping/form.ts"
import { Mismatch, typeName } from "../mapping/mismatch.ts"
import {
  bytesText,
  checkedText,
  decimalParts,
  isDecimal,
  jsonText,
  numberText,
  type Texts,
  textArray
} from "./literals.ts"
import { dateText, dayText, fractionOf, isCalendarText, isUtcMidnight } from "./temporal.ts"
import { inRange } from "./types.ts"

export type TextWriter = (encoded: unknown) => string

/**
 * The text to bind for a value that is not SQL NULL. With `storing`, it also refuses what the column would round or
 * cut; a filter may compare with such a value.
 */
export function textWriter(form: Form, type: ColumnType, zone: Zone, storing: boolean): TextWriter {
  if (type.isArray) return arrayWriter(form, type, zone, storing)
  if (type.family === "json") {
    if (form.hint === "jsonText") return (value) => checkedText(String(value))
    return (value) => (value === jsonNull ? "null" : jsonText(value))
  }
  const checkSyntax = syntaxCheck(type)
  const checkRoom = storing ? roomCheck(type) : undefined
  return (value) => {
    const text = scalarText(value, type, zone)
    checkSyntax?.(text, value)
    checkRoom?.(text, value)
    return text
  }
}

function arrayWriter(form: Form, type: ColumnType, zone: Zone, storing: boolean): TextWriter {
  const writerAt = (level: Form): ((value: unknown) => Texts) => {
    const element = textWriter(level, { ...type, isArray: false }, zone, storing)
    const inner = level.kind === "array" ? writerAt(level.item) : undefined
    const write = (value: unknown): Texts => {
      if (value === null) return null
      // Inside json[], an array is a dimension only where the Schema has one.
      const isDimension = Array.isArray(value) && (inner !== undefined || type.family !== "json")
      return isDimension ? Array.from(value, inner ?? write) : element(value)
    }
    return write
  }
  const write = writerAt(form.kind === "array" ? form : { kind: "array", item: form })
  return (value) => {
    if (typeof value === "string") return checkedText(value)
    if (!Array.isArray(value)) throw new Mismatch("array", typeName(value))
    return textArray(write(value) as ReadonlyArray<Texts>)
  }
}

function scalarText(value: unknown, type: ColumnType, zone: Zone): string {
  switch (typeof value) {
    case "string":
      return checkedText(value)
    case "number":
      return type.family === "float" ? numberText(value) : String(value)
    case "bigint":
    case "boolean":
      return String(value)
  }
  if (value instanceof Uint8Array && type.family === "bytes") return bytesText(value)
  if (!(value instanceof Date) || Number.isNaN(value.getTime())) throw new Mismatch(type.declared, typeName(value))
  if (type.family !== "date") return dateText(value, type.family === "timestamp" ? zone : "utc")
  if (isUtcMidnight(value)) return dayText(value)
  throw new Mismatch("a Date at midnight UTC", "one with a time of day", "Use Pg.Date to hold the day as a string.")
}

/** Catches malformed input here, where it does not abort the transaction. */
function syntaxCheck(type: ColumnType): ((text: string, value: unknown) => void) | undefined {
  const expect =
    (expected: string, test: (text: string, value: unknown) => boolean) => (text: string, value: unknown) => {
      if (!test(text, value)) throw new Mismatch(expected, `another ${typeName(value)}`)
    }
  switch (type.family) {
    case "integer":
      return expect("an exact whole number", (text, value) =>
        typeof value === "number"
          ? Number.isSafeInteger(value)
          : /^-?\d+$/.test(text) && inRange({ name: "int8" }, text)
      )
    case "numeric":
      return expect("a decimal number", isDecimal)
    case "uuid":
      return expect("a UUID", (text) => /^\{?([\da-f]{4}-?){7}[\da-f]{4}\}?$/i.test(text))
    case "date":
    case "timestamp":
    case "timestamptz":
      return expect("an ISO date", (text, value) => value instanceof Date || isCalendarText(text))
    default:
      return undefined
  }
}

function roomCheck(type: ColumnType): ((text: string, value: unknown) => void) | undefined {
  const { modifier, name } = type
  const expect = (found: string, remedy: string, test: (text: string) => boolean) => (text: string) => {
    if (!test(text)) throw new Mismatch(`a value that ${type.declared} holds exactly`, found, remedy)
  }
  const round = "Round it first, or widen the column."
  if (type.family === "integer") return expect("one out of range", "", (text) => inRange(type, text))
  if (name === "float4") return expect("more digits", round, (text) => fitsReal(Number(text)))
  if (name === "name") return expect("longer text", "", (text) => new TextEncoder().encode(text).length <= 63)
  if (name === "date")
    return expect("a time of day", "", (text) => !/:/.test(text) || /[ T]00:00(:00(\.0+)?)?(Z|$)/.test(text))
  if (/^(time(stamp)?(tz)?|interval)$/.test(name)) {
    const digits = modifier < 0 ? 6 : Math.min(modifier & 0xffff, 6)
    const checkDigits = expect("finer fractions of a second", round, (text) => fractionOf(text).length <= digits)
    return (text, value) => {
      if (digits < 3 || typeof value === "string") checkDigits(text)
      if (
        (name !== "timestamp" && name !== "time") ||
        typeof value !== "string" ||
        !/:\d\d(\.\d+)?[+-](?!00(:?00)*( BC)?$)/.test(text)
      )
        return
      throw new Mismatch(
        `a value that ${type.declared} holds exactly`,
        "an offset, which it would drop",
        "Leave the offset out."
      )
    }
  }
  if (modifier < 4) return undefined
  if (name === "numeric") {
    const scale = (((modifier - 4) & 0x7ff) ^ 1024) - 1024
    return expect("more decimal places", round, (text) => {
      if (scale >= 0 && !/e/i.test(text) && text.length - text.indexOf(".") - 1 <= scale) return true
      const parts = decimalParts(text)
      return parts === undefined || parts.digits === "0" || -parts.exponent <= scale
    })
  }
  if (name !== "varchar" && name !== "bpchar") return undefined
  const length = modifier - 4
  return expect(
    "longer text",
    "Shorten it, or widen the column.",
    (text) => text.length <= length || [...text].length <= length
  )
}

function fitsReal(value: number): boolean {
  const stored = Math.fround(value)
  if (stored === value || Number.isNaN(value)) return true
  // The server prints the shortest decimal that names the stored float.
  for (let digits = 1; digits <= 9; digits++) {
    const printed = Number(stored.toPrecision(digits))
    if (Math.fround(printed) === stored) return printed === value && Number.isFinite(stored)
  }
  return false
}
