import { Mismatch } from "@rowbound/core/plugin"
import { dateSchema, numericSchema, uuidSchema } from "@rowbound/core/postgres"
import type { Column, SQL } from "drizzle-orm"
import { PgDialect } from "drizzle-orm/pg-core"
import * as Schema from "effect/Schema"
import { anyJson, asDriverValue, type Codec, type ColumnField, hook, toDriverValue } from "../columns.ts"
import { codecOf, unknownCodec } from "./column-codecs.ts"

const byColumnType: ReadonlyArray<readonly [RegExp, Codec]> = [
  [/^Pg(Integer|SmallInt|Serial|SmallSerial|BigInt53|BigSerial53)$/, Schema.Int],
  [/^Pg(BigInt64|BigSerial64|NumericBigInt)$/, Schema.BigInt],
  [/^Pg(Real|DoublePrecision|NumericNumber)$/, Schema.Number],
  [/^PgNumeric$/, numericSchema],
  [/^PgBoolean$/, Schema.Boolean],
  [/^PgUUID$/, uuidSchema],
  [/^Pg(Timestamp|Date)$/, Schema.Date],
  [/^PgDateString$/, dateSchema],
  [/^PgJsonb?$/, anyJson],
  [
    /^Pg(Text|Varchar|Char|Time|TimestampString|BigIntString|Interval|Inet|Cidr|Macaddr8?|BinaryVector|SparseVector)$/,
    Schema.String
  ]
]

/** Undefined for a type whose values only the column itself can convert. */
function builtInSchema(column: Column): Codec | undefined {
  const { baseColumn, dimensions = 0 } = column as { readonly baseColumn?: Column; readonly dimensions?: number }
  const { enumValues = [], columnType } = column
  let schema =
    baseColumn !== undefined
      ? builtInSchema(baseColumn)
      : enumValues.length > 0
        ? Schema.Literals(enumValues)
        : byColumnType.find(([pattern]) => pattern.test(columnType))?.[1]
  for (let level = baseColumn === undefined ? dimensions : 1; level > 0 && schema !== undefined; level--) {
    schema = Schema.Array(Schema.NullOr(schema))
  }
  return schema
}

const compile = (expression: SQL) => new PgDialect().sqlToQuery(expression)

export function fieldOf(column: Column, isOmitted: boolean): ColumnField {
  const builtIn = builtInSchema(column)
  const normalize = codecOf(column)
  if (builtIn === undefined && normalize === undefined && !isOmitted) throw unknownCodec(column)
  const custom = {
    decode(value: unknown): unknown {
      // An omitted column can still be reached, through an embedded object or a subclass.
      if (normalize === undefined) throw new Mismatch("a value", "one that needs a codec", unknownCodec(column).message)
      return column.mapFromDriverValue(normalize(asDriverValue(value)))
    },
    encode: (value: unknown) => toDriverValue(column, value)
  }
  const schema = builtIn ?? Schema.Unknown
  return {
    schema: column.notNull || builtIn === undefined ? schema : Schema.NullOr(schema),
    host: {
      custom: builtIn === undefined ? custom : undefined,
      onInsert: hook(column.defaultFn ?? (column.default === undefined ? column.onUpdateFn : undefined), compile),
      onUpdate: hook(column.onUpdateFn, compile)
    }
  }
}
