// Turns what the server prints under other settings into what it prints by default.

import type { ColumnType } from "../../base/catalog.ts"

/** Undefined for a type that has only one spelling. Text that is already usual, or unknown, stays as it is. */
export function usualSpelling({ name, family }: ColumnType): ((text: string) => string) | undefined {
  if (name === "interval") return usualInterval
  if (family !== "float" && name !== "point") return undefined
  return (text) => text.replace(/-?\d\.\d{16}e[+-]\d+/g, (digits) => usualFloat(Number(digits), name === "float4"))
}

function usualFloat(stored: number, isReal: boolean): string {
  const value = isReal && Math.fround(stored) === stored ? printedReal(stored) : stored
  const [digits, exponent] = value.toExponential().split("e")
  const power = Number(exponent)
  if (power >= -4 && power < (isReal ? 6 : 15)) return Object.is(stored, -0) ? "-0" : String(value)
  return `${digits}e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`
}

/** The shortest decimal that names a 4-byte float, which is what the server prints. */
export function printedReal(stored: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const printed = roundedToEven(stored, digits)
    if (Math.fround(printed) === stored) return printed
  }
  return roundedToEven(stored, 9)
}

/** `toPrecision` rounds a tie away from zero, and the server to the even digit. */
function roundedToEven(value: number, digits: number): number {
  const longer = value.toExponential(digits)
  return Number(
    Number(longer) === value && /[02468]\.?5e/.test(longer) ? longer.replace("5e", "e") : value.toPrecision(digits)
  )
}

/** Each with its sign. `time` is such as "-4:05:06.5". */
interface Interval {
  readonly years: number
  readonly months: number
  readonly days: number
  readonly time: string
}

const iso8601 = /^P(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?[\d.]+)S)?)?$/

const verbose =
  /^@(?: 0)?(?: (-?\d+) years?)?(?: (-?\d+) mons?)?(?: (-?\d+) days?)?(?: (-?\d+) hours?)?(?: (-?\d+) mins?)?(?: (-?[\d.]+) secs?)?( ago)?$/

const sqlStandard = /^(?:([+-]?)(\d+)-(\d+) ?)?(?:([+-]?)(\d+) )?(?:([+-]?)(\d+:\d\d:[\d.]+))?$/

function parseInterval(text: string): Interval | undefined {
  const named = verbose.exec(text === "0" ? "@" : text) ?? iso8601.exec(text)
  if (named !== null) {
    const [, years = "0", months = "0", days = "0", hours = "0", minutes = "0", seconds = "0", ago] = named
    const sign = ago === undefined ? 1 : -1
    const isNegative = `${hours}${minutes}${seconds}`.includes("-") !== (sign === -1)
    const time = `${isNegative ? "-" : ""}${`${hours}:${minutes}:${seconds}`.replaceAll("-", "")}`
    return { years: sign * Number(years), months: sign * Number(months), days: sign * Number(days), time }
  }
  const standard = text === "" ? null : sqlStandard.exec(text)
  if (standard === null) return undefined
  const [, yearSign = "", years = "0", months = "0", daySign = "", days = "0", timeSign, time = "0:0:0"] = standard
  return {
    years: Number(yearSign + years),
    months: Number(yearSign + months),
    days: Number(daySign + days),
    // A sign before the days covers a time that has none.
    time: (timeSign || daySign) === "-" ? `-${time}` : time
  }
}

function usualInterval(text: string): string {
  const interval = parseInterval(text)
  if (interval === undefined) return text
  const { years, months, days, time } = interval
  const words: Array<string> = []
  // A positive field after a negative one shows its sign.
  const plus = (): string => (words.at(-1)?.startsWith("-") ? "+" : "")
  for (const [count, unit] of [
    [years, "year"],
    [months, "mon"],
    [days, "day"]
  ] as const) {
    if (count !== 0) words.push(`${count > 0 ? plus() : ""}${count} ${unit}${count === 1 ? "" : "s"}`)
  }
  if (/[1-9]/.test(time)) words.push((time.startsWith("-") ? "" : plus()) + time.replace(/(?<![\d.])\d(?!\d)/g, "0$&"))
  return words.join(" ") || "00:00:00"
}
