// A value as the server prints it by default, so that no driver, type parser, plugin or setting gets to alter it.

import type { ColumnType, HostTraits } from "../../base/catalog.ts"
import { castAround } from "./expressions.ts"
import { isOdd, printsIsoDates, printsWholeFloats } from "./settings.ts"
import { isTemporal } from "./types.ts"

type Printer = (value: string) => string

/** Stands for a value that the session's settings would print inexactly. */
export const unprintable = "rowbound: unprintable"

export function exactSelection(reference: string, type: ColumnType, traits: HostTraits): string {
  const guarded = traits.parsesJsonText
  const special = specialText(reference, type, traits)
  if (special === undefined && !guarded && !type.isArray && traits.unparsed.includes(type.name)) return reference
  const text = special ?? printed(reference, type)
  return guarded ? `' ' || ${text}` : text
}

/** Of the values that need no cast, drivers parse only integers and booleans. */
export const isSelectedAs = (value: unknown, { family, isArray }: ColumnType): boolean =>
  !isArray && (family === "integer" ? Number.isSafeInteger(value) : family === "boolean" && typeof value === "boolean")

function printed(reference: string, type: ColumnType): string {
  // The cast to text differs from the printed form for some types: it trims char(n), and adds a mask to inet.
  const castIsPrinted = type.isArray || type.labels !== null || (type.family !== "other" && type.name !== "bpchar")
  return castIsPrinted ? `${reference}::text` : `case when num_nulls(${reference}) = 0 then concat(${reference}) end`
}

/**
 * A date in another style is plain to see, so the style is taken from the catalog, which is read again if it was wrong.
 * A rounded float is not, so the statement itself looks at that setting.
 */
function specialText(reference: string, type: ColumnType, traits: HostTraits): string | undefined {
  const each = (print: Printer): string => (type.isArray ? elementwise(reference, print) : print(reference))
  const usual = printed(reference, type)
  if (type.family === "bytes" && !type.isArray) return `(E'\\\\x' || encode(${reference}, 'hex'))`
  if (type.family === "float") return `case when ${printsWholeFloats} then ${usual} else ${each(wholeFloat)} end`
  if (isOdd(traits, "DateStyle") && isTemporal(type)) return each(isoTime)
  if (!type.isCompound) return undefined
  const unless = (isUsual: string, exact: string): string =>
    `case when ${isUsual} or num_nulls(${reference}) = 1 then ${usual} else ${exact} end`
  if (type.name === "point" && !type.isArray) return unless(printsWholeFloats, wholePoint(reference))
  if (/^(date|ts|tstz)range$/.test(type.name) && !type.isArray)
    return unless(printsIsoDates, isoRange(reference, type.name === "daterange" ? "" : '"'))
  const [before, after] = castAround(type, type.cast)
  const stored = type.conversion === null ? `${reference}::${type.cast}` : reference
  // With array_nulls off, the server cannot read the text of an array with a NULL, but it can read each element's.
  const text = type.isArray && type.conversion === null ? `${reference}::text[]` : usual
  const readsBack = `record_image_eq(row(${stored}), row(${before}${text}${after}))`
  return unless(
    `${printsWholeFloats} and ${printsIsoDates}`,
    `case when ${readsBack} then ${usual} else '${unprintable}' end`
  )
}

/** With 17 digits, which name any float. The reader shortens them. */
const wholeFloat: Printer = (value) =>
  `case when pg_typeof(+${value}) = any('{float4,float8}'::regtype[]) and ${value}::text !~ '[NI]' then ltrim(to_char(${value}::float8, '9.9999999999999999EEEE')) else ${value}::text end`

const wholePoint: Printer = (point) =>
  `concat('(', ${wholeFloat(`(${point})[0]`)}, ',', ${wholeFloat(`(${point})[1]`)}, ')')`

/** JSON has ISO dates in every style. It spells out the minutes of an offset, and parts day and time with a T. */
const isoTime: Printer = (value) =>
  `regexp_replace(replace(to_json(${value}) #>> '{}', 'T', ' '), '(?<=:[0-9.]+[+-][0-9][0-9]):00(?=$| )', '')`

function isoRange(range: string, quoteMark: string): string {
  const end = (side: string): string => `'${quoteMark}' || ${isoTime(`${side}(${range})`)} || '${quoteMark}'`
  return `case when isempty(${range}) then 'empty' else concat(case when lower_inc(${range}) then '[' else '(' end, ${end("lower")}, ',', ${end("upper")}, case when upper_inc(${range}) then ']' else ')' end) end`
}

/** Puts other texts in the places of the elements, which keeps the array's shape. The elements may hold no comma. */
const elementwise = (array: string, print: Printer): string =>
  `format(regexp_replace(${array}::text, '[^{},=]+(?=[,}])', '%s', 'g'), variadic array(select coalesce('"' || ${print('"rowbound element"')} || '"', 'NULL') from unnest(${array}) "rowbound element"))`
