import { Mismatch, Unfit } from "../../base/mismatch.ts"
import type { DateStorage } from "./options.ts"
import { isTextual } from "./types.ts"

export const unknownStorage = (): Mismatch =>
  new Mismatch(
    "a Date whose storage is known",
    "one for which SQLite has no type",
    'Say how it is stored, as in rowbound(db, { dates: "iso" }). The others are "datetime", "milliseconds" and "seconds".'
  )

export function dateText(date: Date, storage: DateStorage | undefined): string {
  const time = date.getTime()
  if (Number.isNaN(time)) throw new Mismatch("a valid Date", "an invalid one", "Check how it was made.")
  if (storage === undefined) throw unknownStorage()
  if (storage === "milliseconds") return String(time)
  if (storage === "seconds") return String(time / 1000)
  const iso = date.toISOString()
  // Other years get a sign, and would sort wrongly.
  if (iso.length !== 24) throw new Unfit("a year from 0 to 9999", "another", 'Store the column as "milliseconds".')
  return storage === "iso" ? iso : iso.slice(0, iso.endsWith(".000Z") ? -5 : -1).replace("T", " ")
}

/** For a Date that is or may be stored. A filter can compare with a fraction of a second. */
export function storedText(date: Date, storage: DateStorage | undefined): string {
  if (storage === "seconds" && date.getUTCMilliseconds() > 0)
    throw new Unfit("whole seconds", "a fraction of one", "Round the Date first, or store milliseconds.")
  return dateText(date, storage)
}

const timePattern = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d)?(?:\.(\d+))?\s*(Z|[+-]\d\d:\d\d)?)?$/

/** Reads every spelling that SQLite's own date functions take. With no offset, a time is in UTC. */
function parseText(text: string): Date {
  const [, day, minutes = "00:00", seconds = ":00", fraction = "", offset = "Z"] = timePattern.exec(text) ?? []
  const date = new Date(`${day}T${minutes}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}${offset}`)
  // The constructor would take 30 February for a day in March.
  const isReal = day !== undefined && (day.slice(8) < "29" || new Date(day).getUTCDate() === Number(day.slice(8)))
  if (isReal && !Number.isNaN(date.getTime())) return date
  throw new Mismatch("a time such as 2024-05-06 07:08:09", "other text", "Check the options `dates` and `dateColumns`.")
}

export function dateReader(storage: DateStorage | undefined): (text: string) => Date {
  if (isTextual(storage)) return parseText
  return (text) => {
    const count = Number(text)
    if (Number.isNaN(count) || text === "") return parseText(text)
    if (storage === undefined) throw unknownStorage()
    const date = new Date(storage === "seconds" ? count * 1000 : count)
    if (Number.isInteger(count) && !Number.isNaN(date.getTime())) return date
    throw new Mismatch(`whole ${storage} that a Date can hold`, "another number")
  }
}

/** For a key. SQLite compares a time as text, so one in another spelling would never match, and is refused. */
export function isFinerThanDate(text: string, storage: DateStorage | undefined): boolean {
  if (!isTextual(storage) || dateText(parseText(text), storage) === text) return false
  if (/\.\d{3}0*[1-9]/.test(text)) return true
  throw new Mismatch(`a key that is spelt as "${storage}"`, "another spelling", "Map the column to a string field.")
}

const formats = { iso: "'%Y-%m-%dT%H:%M:%fZ'", datetime: "'%Y-%m-%d %H:%M:%f'" }

/** `time` is the arguments of one of SQLite's date functions. The result is spelt as `dateText` would spell it. */
export function timeSql(time: string, storage: DateStorage): string {
  if (storage === "seconds") return `unixepoch(${time})`
  if (storage === "milliseconds") return `cast(round((julianday(${time}) - 2440587.5) * 86400000) as integer)`
  const text = `strftime(${formats[storage]}, ${time})`
  return storage === "iso" ? text : `replace(${text}, '.000', '')`
}
