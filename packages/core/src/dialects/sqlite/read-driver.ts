import type { ColumnType, Passage } from "../../base/catalog.ts"
import { describeForm, type Form } from "../../base/form.ts"
import { Damaged, Mismatch, typeName } from "../../base/mismatch.ts"
import { castRemedy, checkedJson, someNested } from "../common/parsed-json.ts"
import { hexOf } from "./cells.ts"
import type { DateStorage } from "./options.ts"
import { asHostBytes, textReader } from "./read-text.ts"
import { holdsJson, holdsNumbers, hostStorage, own } from "./types.ts"

type Reader = (value: unknown) => unknown

/** A driver rounds a 64-bit integer to such a number. Past that range it can only be a real. */
const mayBeRounded = (value: number): boolean => Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) <= 2 ** 63

const rounded = (): Damaged => new Damaged("an exact number", "one that the driver may have rounded", castRemedy)

export function checkParsed(value: unknown): void {
  if (typeof value === "number" && mayBeRounded(value)) throw rounded()
}

const bytesIn = (value: unknown): Uint8Array | undefined =>
  value instanceof ArrayBuffer
    ? new Uint8Array(value.slice(0))
    : value instanceof Uint8Array
      ? new Uint8Array(value)
      : undefined

/** Like `textReader`, for a value that is not NULL and that a driver or host has already parsed in its own way. */
export function driverReader(
  form: Form,
  type: ColumnType | undefined,
  passage: Passage,
  dates: DateStorage | undefined
): Reader {
  const fromText = textReader(form, type, dates)
  const isSpelt = form.storage?.endsWith(" bytes") === true
  if (holdsJson(form, type)) return jsonReader(form, passage, fromText)
  const storage = type && own(type).storage
  const isFromNumber =
    type === undefined ? hostStorage(form) === "numeric" || form.hint === "numeric" : holdsNumbers(own(type))
  const checkNumber = (value: number): void => {
    if ((storage !== "real" || passage.viaJson) && mayBeRounded(value)) throw rounded()
    const mayBeCut = passage.viaJson && !Number.isSafeInteger(value) && passage.traits.roundsFloatsInJson
    if (mayBeCut) throw new Damaged("an exact number", "one that SQLite cuts to 15 digits in JSON", castRemedy)
  }
  return (value) => {
    const bytes = bytesIn(value)
    if (bytes !== undefined) {
      if (isSpelt) return fromText(hexOf(bytes))
      if (form.kind === "bytes" || form.kind === "unknown") return asHostBytes(bytes, form)
    } else if (typeof value === "number") {
      checkNumber(value)
      if (form.kind === "number" || form.kind === "unknown") return value
      if (form.kind !== "bytes" && !isSpelt) return fromText(String(value))
    } else if (typeof value === "string" || typeof value === "bigint") {
      if (passage.decoded && isFromNumber) checkNumber(Number(value))
      if (form.kind === "unknown" || (isSpelt && typeof value === "bigint")) return value
      if (form.kind !== "bytes" && !isSpelt) return fromText(String(value))
    } else if (value instanceof Date && Number.isNaN(value.getTime())) {
      throw new Damaged(describeForm(form), "an invalid Date", castRemedy)
    } else if (form.kind === (value instanceof Date ? "date" : typeof value) || form.kind === "opaque") {
      return value
    } else if (form.kind === "unknown") {
      return checkedJson(value, form, passage)
    } else {
      throw new Damaged(describeForm(form), `${typeName(value)}, parsed by the host or a plugin`, castRemedy)
    }
    throw new Mismatch(describeForm(form), typeName(value))
  }
}

/** JSON comes as text, unless a Drizzle column, a plugin or an enclosing document has parsed it. */
function jsonReader(form: Form, passage: Passage, fromText: (text: string) => unknown): Reader {
  const isParsed = passage.isParsedJson || (passage.decoded && form.storage !== undefined)
  const mayBeParsed = passage.decoded || passage.viaJson
  // A relational query nests its rows in JSON, and Drizzle decodes their numbers only afterwards.
  const mayBeAltered = (item: unknown): boolean =>
    typeof item === "bigint"
      ? mayBeRounded(Number(item))
      : passage.decoded &&
        passage.traits.roundsFloatsInJson === true &&
        typeof item === "number" &&
        !Number.isInteger(item)
  // Where the row cannot be read again, a string that opens like a document is taken for one.
  const isDocument = (text: string): boolean => !passage.recoverable && /^\s*[[{]/.test(text)
  return (value) => {
    const bytes = bytesIn(value)
    if (bytes !== undefined && hostStorage(form) === "json bytes") return fromText(hexOf(bytes))
    if (bytes !== undefined) throw new Mismatch("JSON text", "bytes", "Select it with json().")
    if (typeof value === "string" && !isParsed) {
      if (!mayBeParsed || isDocument(value)) return fromText(value)
      throw new Damaged("JSON", "a string that may or may not have been parsed", "Use the select helper.")
    }
    if (form.hint === "jsonText") throw new Damaged("JSON text", "JSON that has been parsed", "Use the select helper.")
    if (!isParsed && someNested(value, mayBeAltered))
      throw new Damaged(
        "exact numbers",
        "one that has passed through SQLite's JSON",
        "Map the nested rows to entities."
      )
    return checkedJson(value, form, passage)
  }
}
