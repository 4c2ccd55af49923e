import type { ColumnType, HostTraits, Passage } from "../../base/catalog.ts"
import { describeForm, elementOf, type Form } from "../../base/form.ts"
import { Damaged, Mismatch, typeName } from "../../base/mismatch.ts"
import { decimalParts } from "../common/numbers.ts"
import { castRemedy, checkedJson } from "../common/parsed-json.ts"
import { textReader } from "./read-text.ts"
import { dayText, parseDate, rezoned } from "./temporal.ts"
import { naturalForm } from "./types.ts"

type Reader = (value: unknown) => unknown

/** Like `textReader`, for a value that is not NULL and that a driver or host has already parsed in its own way. */
export function driverReader(form: Form, type: ColumnType | undefined, passage: Passage): Reader {
  if (form.kind === "unknown" && type !== undefined) return driverReader(naturalForm(type), type, passage)
  if (form.hint === "jsonText") {
    return (value) => {
      if (typeof value === "string" && type === undefined) return value
      throw new Damaged("JSON text", "JSON that the driver has parsed", castRemedy)
    }
  }
  if (form.kind === "json" || form.kind === "unknown" || (type?.family === "json" && !type.isArray)) {
    return (value) => {
      if (form.kind === "unknown" && !passage.viaJson) checkParsed(value, passage.traits)
      return checkedJson(value, form, passage)
    }
  }
  const fromText = textReader(form, type, passage.traits.zone)
  if (form.kind === "array") return arrayReader(form, type, passage, fromText)
  const family = type?.isArray ? undefined : (type?.family ?? form.hint)
  const jsonDigitsInDoubt = passage.viaJson && (family === "numeric" || type?.name === "int8" || form.kind === "bigint")
  const isTime = form.kind === "date" || family === "date" || family?.startsWith("timestamp")
  // Where the driver parses times, a column of Drizzle's that holds a string prints that Date.
  const mayBePrintedDate =
    isTime && passage.decoded && passage.recoverable && !passage.traits.unparsed.includes("timestamp")
  return (value) => {
    if (jsonDigitsInDoubt && !(passage.decoded === false && typeof value === "string")) {
      checkDigits(String(value), family === "numeric" && passage.recoverable)
    }
    if (typeof value === "string") {
      if (isTime && !passage.viaJson) checkParsed(value, passage.traits)
      if (mayBePrintedDate && /:\d\d(\.\d{1,3})?($|[-+Z])/.test(value))
        throw new Damaged("a time", "one made from a Date")
      return fromText(passage.viaJson && family?.startsWith("timestamp") ? value.replace("T", " ") : value)
    }
    if (typeof value === "bigint") return fromText(String(value))
    if (typeof value === "number") return fromNumber(value, form, family, passage)
    if (typeof value === "boolean" && form.kind === "boolean") return value
    if (value instanceof Uint8Array && form.kind === "bytes") return new Uint8Array(value)
    if (value instanceof Date) return fromDate(value, form, family, passage)
    if (form.kind === "opaque") return value
    if (form.kind !== "string") throw new Mismatch(describeForm(form), typeName(value))
    throw new Damaged("string", `${typeName(value)}, parsed by the driver or a plugin`, castRemedy)
  }
}

function arrayReader(form: Form, type: ColumnType | undefined, passage: Passage, fromText: (text: string) => unknown) {
  const itemForm = elementOf(form)
  const item = driverReader(itemForm, type && { ...type, isArray: false }, passage)
  const read = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(read)
    // pg parses numeric[] into floats, and without the column's type they look like any other numbers.
    if (typeof value === "number" && itemForm.kind === "string" && type?.family !== "integer") {
      throw new Damaged("array of string", "numbers, which may have lost digits in the driver", castRemedy)
    }
    return value === null ? null : item(value)
  }
  return (value: unknown): unknown => {
    // A driver parses JSON elements, and Drizzle's column types turn a NULL element into 0 or "NULL".
    if (passage.recoverable && (type?.family === "json" || passage.decoded))
      throw new Damaged("array", "a parsed one", castRemedy)
    if (typeof value === "string") return fromText(value)
    if (!Array.isArray(value)) throw new Mismatch(describeForm(form), typeName(value))
    if (!passage.viaJson) checkParsed(value, passage.traits)
    return read(value)
  }
}

/** What a parser makes of the word NULL, for each type of element. */
const mayBeNull = (item: unknown): boolean =>
  Array.isArray(item)
    ? item.some(mayBeNull)
    : item === "NULL" ||
      item === false ||
      Number.isNaN(item instanceof Date ? item.getTime() : item) ||
      (item instanceof Uint8Array && item.length === 0)

/** A 4-byte float prints with at most nine digits. An 8-byte one with more is seldom a 4-byte one as well. */
const mayBeWidened = (value: unknown): boolean =>
  Array.isArray(value)
    ? value.some(mayBeWidened)
    : typeof value === "number" &&
      !Number.isSafeInteger(value) &&
      Math.fround(value) === value &&
      Number(value.toPrecision(9)) !== value

export function checkParsed(value: unknown, traits: HostTraits): void {
  if (traits.fillsNullElements && Array.isArray(value) && mayBeNull(value))
    throw new Damaged("an array as stored", "an element that the driver may have made from NULL", castRemedy)
  if (traits.widensFloats && mayBeWidened(value))
    throw new Damaged("a number as stored", "a real to which the driver may have added digits", castRemedy)
  if (traits.printsDates && typeof value === "string" && /^[\d+-]+T[\d:]+\.\d{3}Z$/.test(value))
    throw new Damaged("a time as stored", "one that has passed through a Date", castRemedy)
}

function checkDigits(text: string, always: boolean): void {
  if (
    always ||
    ((decimalParts(text)?.digits.replace("-", "").length ?? 0) > 15 && !Number.isSafeInteger(Number(text)))
  ) {
    throw new Damaged("an exact number", "one that has passed through a float", castRemedy)
  }
}

function fromNumber(value: number, form: Form, family: string | undefined, passage: Passage): unknown {
  if (form.kind === "number") {
    if (!passage.viaJson && (family ?? "float") === "float") checkParsed(value, passage.traits)
    if (family === "numeric") checkDigits(String(value), passage.recoverable)
    if (family !== "integer" || Number.isSafeInteger(value)) return value
  } else if (form.kind !== "bigint" && form.kind !== "string") {
    throw new Mismatch(describeForm(form), "number")
  } else if (Number.isSafeInteger(value) && (family === undefined || family === "integer")) {
    return form.kind === "bigint" ? BigInt(value) : String(value)
  }
  throw new Damaged(describeForm(form), "a number that may have lost digits in the driver or host", castRemedy)
}

function fromDate(value: Date, form: Form, family: string | undefined, passage: Passage): unknown {
  if (form.kind !== "date" && form.kind !== "string") throw new Mismatch(describeForm(form), "Date")
  if (Number.isNaN(value.getTime())) throw new Damaged(describeForm(form), "an invalid Date", castRemedy)
  if (family === "date") return form.kind === "date" ? parseDate(dayText(value), "utc") : dayText(value)
  if (form.kind === "string") throw new Damaged("string", "a Date, which has lost its microseconds", castRemedy)
  const { zone, driverZone, movesEarlyYears } = passage.traits
  if (passage.recoverable && (movesEarlyYears || passage.hostParsed))
    throw new Damaged("Date", "one whose year may have moved")
  if (family !== "timestamp" || passage.decoded || zone === driverZone) return value
  // The driver has moved a time that the local clock skips, as summer time begins, to the hour after.
  if (new Date(value.getTime() - 3_600_000).getTimezoneOffset() > value.getTimezoneOffset())
    throw new Damaged("Date", "one whose hour may have moved", castRemedy)
  return rezoned(value, driverZone, zone)
}
