// Values that the server works out for a column.

import type { VersionRaise } from "../../base/batch.ts"
import { raw, sql, Template } from "../../base/template.ts"
import type { Computations } from "../../dialect.ts"
import { qualified, quote } from "../common/identifiers.ts"
import { bound, boundFor } from "./expressions.ts"
import { withInferredCasts } from "./inferred-types.ts"
import { secondDigits } from "./temporal.ts"

export const computations: Computations = {
  increment({ reference, nullText, column: { type } }, amount) {
    const start = nullText === null ? raw(reference) : sql`coalesce(${raw(reference)}, ${boundFor(type, nullText)})`
    return sql`${start} + ${boundFor(type, amount, type.cast)}`
  },

  now({ column }, zone) {
    if (column.type.family === "timestamptz") return raw("now()")
    const name = zone === "utc" ? "UTC" : Intl.DateTimeFormat().resolvedOptions().timeZone
    return sql`(now() at time zone ${bound(name, "text")})`
  },

  async expression(table, { column: { name, type } }, given, ask) {
    const value = type.conversion === null ? sql`(${given}\n)::${raw(type.cast)}` : sql`(${given}\n)`
    if (ask === undefined) return value
    // The server infers the types of parameters only in a whole statement.
    const start = `update ${qualified(table)} set ${quote(name)} = `
    const { strings, values } = await withInferredCasts(sql`${raw(start)}${value}`, ask)
    return new Template(strings.with(0, (strings[0] as string).slice(start.length)), values)
  }
}

/** Undefined for `xmin`, which any update moves. */
export function raised({ slot: { reference, column }, now }: VersionRaise): Template | undefined {
  if (column.isSystem) return undefined
  if (now === undefined) return raw(`${reference} + 1`)
  // A clock can stand still or go back, and a version must not repeat.
  const step = `interval '${10 ** (6 - secondDigits(column.type))} microseconds'`
  return sql`greatest(${boundFor(column.type, now)}, ${raw(`${reference} + ${step}`)})`
}
