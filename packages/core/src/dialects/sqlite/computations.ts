// Values that the database works out for a column.

import type { VersionRaise } from "../../base/batch.ts"
import { ValidationError } from "../../base/errors.ts"
import type { MappedColumn } from "../../base/mapped.ts"
import { Unfit } from "../../base/mismatch.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import type { Computations } from "../../dialect.ts"
import { decimalParts } from "../common/numbers.ts"
import { boundCell, boundFor } from "./cells.ts"
import { timeSql } from "./times.ts"
import { isSpeltNumber, own } from "./types.ts"

/** SQLite quotes this in its error. */
export const inexactMark = "rowbound: the sum is inexact"

/** Outside a trigger, SQL has no other way to raise an error than a function that fails. */
const orFail = (condition: Template, value: Template): Template =>
  sql`case when ${condition} then ${value} else json_extract('{}', ${raw(`'${inexactMark}'`)}) end`

/** A double counts whole units of the last place exactly, up to this many digits. */
const exactDigits = 15

function increment({ reference, nullText, column }: MappedColumn, amount: string): Template {
  const type = own(column.type)
  const { scale, storage, isDecimal, declared } = type
  const start = nullText === null ? raw(reference) : sql`coalesce(${raw(reference)}, ${boundFor(type, nullText)})`
  // SQLite would count text as 0, and go on with a real where an integer overflows.
  const isNumber = sql`typeof(${start}) in ('integer', 'real')`
  const orNull = (condition: Template, sum: Template): Template => orFail(sql`${start} is null or ${condition}`, sum)
  const sum = sql`${start} + ${boundFor(type, amount)}`
  if (storage === "integer") return orNull(sql`${isNumber} and typeof(${sum}) = 'integer'`, sum)
  if (isSpeltNumber(type) || (isDecimal && scale === undefined)) {
    const remedy = "SQLite adds in floating point. Declare the places, as in DECIMAL(10, 2), or set the value itself."
    throw new Unfit("a column to which SQLite can add exactly", declared, remedy)
  }
  if (scale === undefined) return orNull(isNumber, sum)
  const { digits = "0", exponent = 0 } = decimalParts(amount) ?? {}
  if (exponent + scale < 0 || scale > exactDigits || digits.length + exponent + scale > exactDigits)
    throw new Unfit(`an amount that ${declared} holds exactly`, "more digits", "Round it first.")
  const unit = raw(`${10 ** scale}.0`)
  const units = sql`round(${start} * ${unit})`
  const total = sql`(${units} + ${boundCell({ kind: "integer", text: digits + "0".repeat(exponent + scale) })})`
  const isExact = sql`${units} / ${unit} = ${start} and max(abs(${units}), abs(${total})) < ${raw(`1e${exactDigits}`)}`
  return orNull(sql`${isNumber} and ${isExact}`, sql`${total} / ${unit}`)
}

export const computations: Computations = {
  increment,
  now: ({ column }) => raw(timeSql("'now'", own(column.type).dates ?? "datetime")),
  expression: async (_table, _column, given) => sql`(${given}\n)`
}

export function raised({ slot: { reference, column }, now }: VersionRaise): Template {
  if (isSpeltNumber(column.type)) {
    const message = `SQLite cannot count in the ${column.type.declared} column "${column.name}". Use an INTEGER for a version.`
    throw new ValidationError({ column: column.name, message })
  }
  if (now === undefined) return raw(`${reference} + 1`)
  // A clock can stand still or go back, and a version must not repeat.
  const next = timeSql(`${reference}, '+0.001 seconds'`, own(column.type).dates ?? "datetime")
  return sql`max(${boundFor(column.type, now)}, ${raw(`coalesce(${next}, '')`)})`
}
