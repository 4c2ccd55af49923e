import type { ColumnType, Zone } from "../../base/catalog.ts"
import { describeForm, elementOf, type Form } from "../../base/form.ts"
import { Mismatch } from "../../base/mismatch.ts"
import { jsonNull } from "../../base/values.ts"
import type { TextReader } from "../../dialect.ts"
import { parseJson } from "../common/json.ts"
import { readBigInt, readNumber } from "../common/numbers.ts"
import { unprintable } from "./exact-selection.ts"
import { parseArray, parseBytes, type Texts } from "./literals.ts"
import { usualSpelling } from "./spelling.ts"
import { canonicalTime, isCalendarText, otherStyle, parseDate, parseInstant } from "./temporal.ts"
import { isTemporal, naturalForm } from "./types.ts"

const sameText: TextReader = (text) => text

/** Turns the server's text for a value into the form that a Schema expects. `type` is unknown for computed results. */
export function textReader(form: Form, type: ColumnType | undefined, zone: Zone): TextReader {
  if (form.kind === "unknown") return type === undefined ? sameText : textReader(naturalForm(type), type, zone)
  if (form.hint === "jsonText") return sameText
  if (form.kind === "json" || (type?.family === "json" && !type.isArray)) {
    return form.hint === "json" ? (text) => parseJson(text) ?? jsonNull : parseJson
  }
  switch (form.kind) {
    case "array":
      return arrayReader(textReader(elementOf(form), type && { ...type, isArray: false }, zone))
    case "string":
      return stringReader(form, type)
    case "number":
      return type?.family === "float" ? floatReader(type) : readNumber
    case "bigint":
      return readBigInt
    case "boolean":
      return readBoolean
    case "date":
      return type?.family === "timestamptz" ? (text) => parseInstant(text, zone) : (text) => parseDate(text, zone)
    case "bytes":
      return parseBytes
    case "opaque":
      return () => {
        throw new Mismatch(describeForm(form), "text", "Give the field a Schema transformation, or register one.")
      }
  }
}

function stringReader({ hint }: Form, type: ColumnType | undefined): TextReader {
  const isInstant = hint === "timestamptz" || hint === "timestamp"
  if (isInstant || hint === "date" || (type !== undefined && !type.isArray && isTemporal(type))) {
    return (text) => {
      if (!isCalendarText(text)) throw otherStyle()
      return isInstant ? canonicalTime(text, hint === "timestamptz") : text
    }
  }
  if (type === undefined) return sameText
  const respell = usualSpelling(type) ?? sameText
  return type.isCompound ? (text) => respell(printable(text)) : respell
}

function printable(text: string): string {
  if (text !== unprintable) return text
  const remedy = "Give the unit the settings extra_float_digits: '3' and DateStyle: 'ISO'."
  throw new Mismatch(
    "a value that the server prints exactly",
    "one that extra_float_digits or DateStyle alters",
    remedy
  )
}

/** A column that has become `numeric` since the catalog was read can have more digits than any float. */
function floatReader(type: ColumnType): TextReader {
  const respell = type.name === "float4" ? usualSpelling(type) : undefined
  return (text) => {
    if (text.length <= 15) return Number(text)
    if (text.includes("e")) return Number(respell?.(text) ?? text)
    return text.replace(/^[-0.]+|\./g, "").length > 17 ? readNumber(text) : Number(text)
  }
}

function arrayReader(element: TextReader): TextReader {
  const read = (item: Texts): unknown =>
    item === null ? null : typeof item === "string" ? element(item) : item.map(read)
  return (text) => read(parseArray(printable(text)))
}

function readBoolean(text: string): boolean {
  if (text === "t" || text === "true") return true
  if (text === "f" || text === "false") return false
  throw new Mismatch("boolean", "string")
}
