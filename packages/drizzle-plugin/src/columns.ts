import { type HostColumn, HostExpression, Mismatch } from "@rowbound/core/plugin"
import { type Column, is, SQL } from "drizzle-orm"
import * as Schema from "effect/Schema"
import type { Query } from "./database.ts"

export type Codec = Schema.Codec<unknown>

/** A Drizzle column as a field of an entity. */
export interface ColumnField {
  readonly schema: Codec
  readonly host: HostColumn
}

/** Unlike `Schema.Json`, it lets a property be undefined, as the types that users give a JSON column often do. */
export const anyJson = Schema.Union([
  Schema.String,
  Schema.Number,
  Schema.Boolean,
  Schema.Null,
  Schema.Array(Schema.Unknown),
  Schema.Record(Schema.String, Schema.Unknown)
])

/** Custom types are written for drivers that give a Buffer. */
export function asDriverValue(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asDriverValue)
  return value instanceof Uint8Array ? (globalThis.Buffer?.from(value) ?? value) : value
}

/** `compile` spells SQL out, so that equal expressions can share a statement. */
export function hook(make: (() => unknown) | undefined, compile: (sql: SQL) => Query): (() => unknown) | undefined {
  if (make === undefined) return undefined
  return () => {
    const value = make()
    if (!is(value, SQL)) return value
    const { sql, params } = compile(value)
    return new HostExpression(
      value,
      JSON.stringify([sql, params], (_, part) => (typeof part === "bigint" ? `${part}n` : part))
    )
  }
}

export function toDriverValue(column: Column, value: unknown): unknown {
  const driverValue = column.mapToDriverValue(value)
  if (!is(driverValue, SQL)) return driverValue
  throw new Mismatch(
    "a value from toDriver",
    "an SQL expression",
    "Have it return the value's text, which the database will convert."
  )
}
