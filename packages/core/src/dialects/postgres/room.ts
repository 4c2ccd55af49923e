import type { ColumnType } from "../../base/catalog.ts"
import { Unfit } from "../../base/mismatch.ts"
import { decimalParts, fitsNumber } from "../common/numbers.ts"
import { printedReal } from "./spelling.ts"
import { secondDigits } from "./temporal.ts"
import { inRange } from "./types.ts"

type Test = (text: string, value: unknown) => boolean

/** What the value must not have, and what to do about it. */
type Rule = readonly [Test, found: string, remedy?: string]

const round = "Round it first, or widen the column."
const shorten = "Shorten it, or widen the column."

/** Refuses what the server would round, cut or drop without a word. */
export function roomCheck(type: ColumnType): ((text: string, value: unknown) => void) | undefined {
  const rules = type.labels === null ? rulesFor(type) : []
  if (rules.length === 0) return undefined
  return (text, value) => {
    for (const rule of rules) {
      if (!rule[0](text, value)) throw new Unfit(`a value that ${type.declared} holds exactly`, rule[1], rule[2])
    }
  }
}

const decimalsIn = (text: string): number =>
  Math.max(0, ...(text.match(/\.\d*[1-9]/g) ?? []).map((part) => part.length - 1))

const bytesIn = (text: string): number => new TextEncoder().encode(text).length

function rulesFor(type: ColumnType): ReadonlyArray<Rule> {
  const { modifier, name } = type
  const digits = secondDigits(type)
  const seconds: Rule = [
    (text, value) => (digits >= 3 && value instanceof Date) || decimalsIn(text) <= digits,
    "finer fractions of a second",
    round
  ]
  const zoneless: Rule = [
    (text, value) =>
      value instanceof Date || !/:\d\d(\.\d+)? *(?!Z$|UTC$|[AP]M$|BC$|[+-]00(:?00)*( BC)?$)[a-z+-]/i.test(text),
    "a time zone, which it would drop",
    "Leave the zone out."
  ]
  if (type.family === "integer") return [[(text) => inRange(type, text), "one out of range"]]
  switch (name) {
    case "float4":
      return [[(text, value) => fitsDouble(text, value) && fitsReal(Number(text)), "more digits", round]]
    case "float8":
      return [[fitsDouble, "more digits", round]]
    case "numeric":
      return modifier < 4 ? [] : [[scaleTest((((modifier - 4) & 0x7ff) ^ 1024) - 1024), "more decimal places", round]]
    case "money":
      return [[(text) => decimalsIn(text) <= 2, "more decimal places", round]]
    case "name":
    case "char":
      return [[(text) => bytesIn(text) <= (name === "name" ? 63 : 1), "longer text", shorten]]
    case "varchar":
    case "bpchar":
      return modifier < 4
        ? []
        : [[(text) => text.length <= modifier - 4 || [...text].length <= modifier - 4, "longer text", shorten]]
    case "date":
      return [
        [(text) => !text.includes(":") || /[ T]00:00(:00(\.0+)?)?(Z|[+-]00(:?00)?$|$)/.test(text), "a time of day"]
      ]
    case "time":
    case "timestamp":
      return [seconds, zoneless]
    case "timetz":
    case "timestamptz":
      return [seconds]
    case "interval":
      return [
        seconds,
        [fieldsTest(modifier >> 16, digits), "smaller units, or another spelling", "Write it as the server prints it."]
      ]
    default:
      return []
  }
}

const fitsDouble: Test = (text, value) =>
  typeof value !== "string" || decimalParts(text) === undefined || fitsNumber(text)

const scaleTest =
  (scale: number): Test =>
  (text) => {
    if (text.length - text.indexOf(".") - 1 <= scale && !/e/i.test(text)) return true
    const parts = decimalParts(text)
    return parts === undefined || parts.digits === "0" || -parts.exponent <= scale
  }

function fitsReal(value: number): boolean {
  const stored = Math.fround(value)
  return stored === value || Number.isNaN(value) || (Number.isFinite(stored) && printedReal(stored) === value)
}

const printedInterval =
  /^(?:[+-]?(\d+) years? ?)?(?:[+-]?(\d+) mon(?:th)?s? ?)?(?:[+-]?(\d+) days? ?)?(?:[+-]?(\d+):(\d\d)(?::([\d.]+))?)?$/

/** The bits by which `interval day to minute` and the like name their fields, from years down to seconds. */
const fieldBits = [2, 1, 3, 10, 11, 12]

/** In "600 ms" or "0.1 minutes" the decimals do not tell how fine the seconds are. */
const hidesFractions = /\.\d+ *[a-rt-z]|milli|micro|[\d ][mu]s/i

/** A fraction of a year is rounded to months, and one of a microsecond away. */
const roundedUnits = /\.\d+ *(?:y|dec|c|mil|mic|[mu]s)/i

function fieldsTest(mask: number, digits: number): Test {
  const smallest = fieldBits.findLastIndex((bit) => (mask & (1 << bit)) !== 0)
  if (smallest === fieldBits.length - 1) return (text) => !(digits === 6 ? roundedUnits : hidesFractions).test(text)
  return (text) =>
    printedInterval
      .exec(text)
      ?.slice(smallest + 2)
      .every((part) => Number(part ?? 0) === 0) ?? false
}
