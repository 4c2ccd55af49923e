import type { ColumnType, Zone } from "../../base/catalog.ts"
import type { Form } from "../../base/form.ts"
import { Mismatch, typeName, Unfit } from "../../base/mismatch.ts"
import { jsonNull } from "../../base/values.ts"
import type { TextWriter } from "../../dialect.ts"
import { jsonText } from "../common/json.ts"
import { isDecimal } from "../common/numbers.ts"
import { checkedText } from "../common/text.ts"
import { bytesText, numberText, parseArray, type Texts, textArray } from "./literals.ts"
import { roomCheck } from "./room.ts"
import { dateText, dayText, isCalendarText, isUtcMidnight } from "./temporal.ts"
import { inRange } from "./types.ts"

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
    if (typeof value === "string") {
      // The elements of an array that is given as text must fit too.
      const elements = /^\s*(?:\[[^=]*=\s*)?(\{.*)$/s.exec(value)?.[1]
      if (storing && elements !== undefined && type.name !== "box" && type.family !== "json")
        write(unpadded(parseArray(elements.trimEnd())))
      return checkedText(value)
    }
    if (!Array.isArray(value)) throw new Mismatch("array", typeName(value))
    return textArray(write(value) as ReadonlyArray<Texts>)
  }
}

/** The server ignores space before an element, and the case of NULL. */
const unpadded = (item: Texts): Texts =>
  typeof item === "string" ? (/^\s*null$/i.test(item) ? null : item.trimStart()) : (item?.map(unpadded) ?? null)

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
  throw new Unfit("a Date at midnight UTC", "one with a time of day", "Use Pg.Date to hold the day as a string.")
}

/** Catches malformed input here, where it does not abort the transaction. */
function syntaxCheck(type: ColumnType): ((text: string, value: unknown) => void) | undefined {
  const expect =
    (expected: string, test: (text: string, value: unknown) => boolean) => (text: string, value: unknown) => {
      if (!test(text, value)) throw new Unfit(expected, `another ${typeName(value)}`)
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
