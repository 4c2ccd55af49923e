import { Pg } from "@rowbound/core"
import { type HostColumn, HostExpression, Mismatch } from "@rowbound/core/plugin"
import { type Column, is, SQL } from "drizzle-orm"
import { PgDialect } from "drizzle-orm/pg-core"
import * as Schema from "effect/Schema"
import { codecOf, unknownCodec } from "./column-codecs.ts"

type Codec = Schema.Codec<unknown>

/** Unlike `Schema.Json`, it lets a property be undefined, as the types that users give a JSON column often do. */
const anyJson = Schema.Union([
  Schema.String,
  Schema.Number,
  Schema.Boolean,
  Schema.Null,
  Schema.Array(Schema.Unknown),
  Schema.Record(Schema.String, Schema.Unknown)
])

const byColumnType: ReadonlyArray<readonly [RegExp, Codec]> = [
  [/^Pg(Integer|SmallInt|Serial|SmallSerial|BigInt53|BigSerial53)$/, Schema.Int],
  [/^Pg(BigInt64|BigSerial64|NumericBigInt)$/, Schema.BigInt],
  [/^Pg(Real|DoublePrecision|NumericNumber)$/, Schema.Number],
  [/^PgNumeric$/, Pg.Numeric],
  [/^PgBoolean$/, Schema.Boolean],
  [/^PgUUID$/, Pg.Uuid],
  [/^Pg(Timestamp|Date)$/, Schema.Date],
  [/^PgDateString$/, Pg.Date],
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

/** Custom types are written for node-postgres, which gives a Buffer. */
function asDriverValue(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asDriverValue)
  return value instanceof Uint8Array ? (globalThis.Buffer?.from(value) ?? value) : value
}

function hook(make: (() => unknown) | undefined): (() => unknown) | undefined {
  if (make === undefined) return undefined
  return () => {
    const value = make()
    if (!is(value, SQL)) return value
    const { sql, params } = new PgDialect().sqlToQuery(value)
    return new HostExpression(
      value,
      JSON.stringify([sql, params], (_, part) => (typeof part === "bigint" ? `${part}n` : part))
    )
  }
}

export function checkReadable(column: Column): void {
  if (builtInSchema(column) === undefined && codecOf(column) === undefined) throw unknownCodec(column)
}

export function fieldOf(column: Column): { readonly schema: Codec; readonly host: HostColumn } {
  const builtIn = builtInSchema(column)
  const normalize = codecOf(column)
  const custom = {
    decode(value: unknown): unknown {
      // An omitted column can still be reached, through an embedded object or a subclass.
      if (normalize === undefined) throw new Mismatch("a value", "one that needs a codec", unknownCodec(column).message)
      return column.mapFromDriverValue(normalize(asDriverValue(value)))
    },
    encode(value: unknown): unknown {
      const driverValue = column.mapToDriverValue(value)
      if (!is(driverValue, SQL)) return driverValue
      throw new Mismatch(
        "a value from toDriver",
        "an SQL expression",
        "Have it return the value's text, which the server will cast."
      )
    }
  }
  const schema = builtIn ?? Schema.Unknown
  return {
    schema: column.notNull || builtIn === undefined ? schema : Schema.NullOr(schema),
    host: {
      custom: builtIn === undefined ? custom : undefined,
      onInsert: hook(column.defaultFn ?? (column.default === undefined ? column.onUpdateFn : undefined)),
      onUpdate: hook(column.onUpdateFn)
    }
  }
}
