import type { ColumnType, Zone } from "../../base/catalog.ts"
import { Damaged, Mismatch } from "../../base/mismatch.ts"

const pattern =
  /^(\d{4,})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)?(Z|[+-]\d\d(?::?\d\d){0,2})?( BC)?$/

const day = 86_400_000

const pairs = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, "0"))

const pad = (value: number, width = 2): string => (width === 2 && pairs[value]) || String(value).padStart(width, "0")

const twoDigits = (text: string, at: number): number => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 528

/** The server's usual `2024-05-06 07:08:09.123+02`, without a regular expression: reads spend their time here. */
export function parseInstant(text: string, zone: Zone): Date {
  const end = text.length - 3
  const sign = text[end]
  if (end < 19 || (sign !== "+" && sign !== "-") || text[4] !== "-" || text[0] === "0") return parseDate(text, zone)
  let milliseconds = 0
  for (let at = 20; at < 23; at++) milliseconds = milliseconds * 10 + (at < end ? text.charCodeAt(at) - 48 : 0)
  const hours = twoDigits(text, 11) - (sign === "+" ? 1 : -1) * twoDigits(text, end + 1)
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2)
  const midnight = Date.UTC(year, twoDigits(text, 5) - 1, twoDigits(text, 8))
  return new Date(midnight + ((hours * 60 + twoDigits(text, 14)) * 60 + twoDigits(text, 17)) * 1000 + milliseconds)
}

/** A day alone is midnight UTC. A time with no offset is read in `zone`. */
export function parseDate(text: string, zone: Zone): Date {
  const [, years, month, days, hours, minutes, seconds, fraction = "", offset, era] = pattern.exec(text) ?? []
  const year = era === undefined ? Number(years) : 1 - Number(years)
  const time = [
    Number(hours ?? 0),
    Number(minutes ?? 0),
    Number(seconds ?? 0),
    Number(fraction.padEnd(3, "0").slice(0, 3))
  ] as const
  // The setters, unlike the constructor, do not move the years 0 to 99 into the twentieth century.
  const date = new Date(2000, 0, 1, 12)
  if (offset === undefined && hours !== undefined && zone === "local") {
    date.setFullYear(year, Number(month) - 1, Number(days))
    date.setHours(...time)
  } else {
    date.setUTCFullYear(year, Number(month) - 1, Number(days))
    date.setTime(date.setUTCHours(...time) - offsetMilliseconds(offset))
  }
  if (!Number.isNaN(date.getTime())) return date
  if (!isCalendarText(text)) throw otherStyle()
  throw new Mismatch(
    "a time that a Date can hold",
    text.endsWith("infinity") ? "infinity" : "other text",
    "Map the column with Pg.Date, Pg.Timestamp or Pg.Timestamptz."
  )
}

export const otherStyle = (): Damaged =>
  new Damaged("an ISO date", "other text", "If DateStyle is not ISO, let the select helper write the select list.")

function offsetMilliseconds(offset: string | undefined): number {
  if (offset === undefined || offset === "Z") return 0
  const [hours = 0, minutes = 0, seconds = 0] = (offset.match(/\d\d/g) ?? []).map(Number)
  return (offset.startsWith("-") ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds)
}

/** A Date whose UTC fields show what a clock in `zone` shows. */
function wallClock(date: Date, zone: Zone): Date {
  if (zone === "utc") return date
  const clock = new Date(0)
  clock.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate())
  clock.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds())
  return clock
}

function withDay(clock: Date, rest: string): string {
  const year = clock.getUTCFullYear()
  const last = pad(clock.getUTCDate()) + rest + (year < 1 ? " BC" : "")
  // Unlike `+`, a join gives a flat string, which a batch then copies and parses much faster.
  return [pad(year < 1 ? 1 - year : year, 4), pad(clock.getUTCMonth() + 1), last].join("-")
}

const timeOfDay = (clock: Date): string =>
  `${pad(clock.getUTCHours())}:${pad(clock.getUTCMinutes())}:${pad(clock.getUTCSeconds())}`

/** The clock in `zone` with its offset, which is right for both kinds of timestamp: the zoneless one drops the offset. */
export function dateText(date: Date, zone: Zone): string {
  const clock = wallClock(date, zone)
  const offset = clock.getTime() - date.getTime()
  const suffix = offset === 0 ? "+00" : (offset < 0 ? "-" : "+") + timeOfDay(new Date(Math.abs(offset)))
  return withDay(clock, ` ${timeOfDay(clock)}.${pad(clock.getUTCMilliseconds(), 3)}${suffix}`)
}

/** How many decimals of a second the column holds. */
export const secondDigits = ({ modifier }: ColumnType): number => (modifier < 0 ? 6 : Math.min(modifier & 0xffff, 6))

/** As the server prints it, so that it also suits a field that holds a string. */
export function timeText(date: Date, type: ColumnType, zone: Zone): string {
  const step = 10 ** Math.max(0, 3 - secondDigits(type))
  const cut = new Date(Math.floor(date.getTime() / step) * step)
  return type.family === "timestamp" ? canonicalTime(dateText(cut, zone), false) : dateText(cut, "utc")
}

export const isUtcMidnight = (date: Date): boolean => date.getTime() % day === 0

/** The day that a driver meant: PGlite gives midnight UTC, and pg local midnight. */
export const dayText = (date: Date): string => withDay(isUtcMidnight(date) ? date : wallClock(date, "local"), "")

export const rezoned = (date: Date, from: Zone, to: Zone): Date => {
  const clock = wallClock(date, from)
  return parseDate(withDay(clock, ` ${timeOfDay(clock)}.${pad(clock.getUTCMilliseconds(), 3)}`), to)
}

export const fractionOf = (text: string): string => (/:\d\d\.(\d+)/.exec(text)?.[1] ?? "").replace(/0+$/, "")

/** One spelling for each value, to the microsecond and whatever the session's zone. Other text is left as it is. */
export function canonicalTime(text: string, withZone: boolean): string {
  const offset = pattern.exec(text)?.[8]
  if (!pattern.test(text) || (withZone && offset === undefined)) return text
  const utc = parseDate(text, "utc").getTime()
  const clock = new Date(withZone ? utc : utc + offsetMilliseconds(offset))
  const fraction = fractionOf(text)
  const time = timeOfDay(clock) + (fraction === "" ? "" : `.${fraction}`)
  return withDay(clock, withZone ? `T${time}Z` : ` ${time}`)
}

export const hasOffset = (text: string): boolean => pattern.exec(text)?.[8] !== undefined

export const isCalendarText = (text: string): boolean => pattern.test(text) || /^-?infinity$/.test(text)
