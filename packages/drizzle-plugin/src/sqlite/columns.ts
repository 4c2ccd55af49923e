import type { DateStorage, HostStorage } from "@rowbound/core/sqlite"
import type { Column, SQL } from "drizzle-orm"
import { QueryBuilder } from "drizzle-orm/sqlite-core"
import * as Schema from "effect/Schema"
import { anyJson, asDriverValue, type Codec, type ColumnField, hook, toDriverValue } from "../columns.ts"

type Kind = readonly [Codec, (HostStorage | DateStorage)?]

const byColumnType: Readonly<Record<string, Kind>> = {
  SQLiteInteger: [Schema.Int],
  SQLiteBoolean: [Schema.Boolean],
  SQLiteReal: [Schema.Number],
  SQLiteText: [Schema.String],
  SQLiteTextJson: [anyJson, "json"],
  SQLiteBlobJson: [anyJson, "json bytes"],
  SQLiteBlobBuffer: [Schema.Uint8Array, "buffer"],
  SQLiteBigInt: [Schema.BigInt, "digit bytes"],
  SQLiteNumeric: [Schema.String, "numeric"],
  SQLiteNumericNumber: [Schema.Number, "numeric"],
  SQLiteNumericBigInt: [Schema.BigInt, "numeric"]
}

/** Undefined for a type whose values only the column itself can convert. */
function builtInKind(column: Column): Kind | undefined {
  const { columnType, enumValues = [] } = column
  if (columnType === "SQLiteTimestamp")
    return [Schema.Date, (column as { readonly mode?: string }).mode === "timestamp" ? "seconds" : "milliseconds"]
  return enumValues.length > 0 ? [Schema.Literals(enumValues)] : byColumnType[columnType]
}

const compile = (expression: SQL) => new QueryBuilder().select({ expression }).from(expression).toSQL()

/** A Date that the user gives must fit. One from the table's own hook is cut, as Drizzle cuts it. */
const inWholeSeconds = (make: (() => unknown) | undefined): (() => unknown) | undefined =>
  make &&
  (() => {
    const value = make()
    return value instanceof Date ? new Date(value.getTime() - value.getUTCMilliseconds()) : value
  })

export function fieldOf(column: Column, isOmitted: boolean): ColumnField {
  const [schema, storage] = builtInKind(column) ?? []
  const hookOf = (make: (() => unknown) | undefined) =>
    hook(storage === "seconds" ? inWholeSeconds(make) : make, compile)
  // On SQLite, Drizzle writes a default itself, so the database need not have it.
  const fixed = column.default === undefined || isOmitted ? undefined : () => column.default
  const custom = {
    decode: (value: unknown) => column.mapFromDriverValue(asDriverValue(value)),
    encode: (value: unknown) => toDriverValue(column, value)
  }
  return {
    schema: schema === undefined ? Schema.Unknown : column.notNull ? schema : Schema.NullOr(schema),
    host: {
      storage: schema === undefined ? "driver" : storage,
      custom: schema === undefined ? custom : undefined,
      onInsert: hookOf(fixed ?? column.defaultFn ?? (column.default === undefined ? column.onUpdateFn : undefined)),
      onUpdate: hookOf(column.onUpdateFn)
    }
  }
}
