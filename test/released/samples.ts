// What stored-data.json was recorded from. A sample that is in that file must keep its meaning.
import * as pg from "drizzle-orm/pg-core"
import { BigDecimal, DateTime, Schema, SchemaTransformation } from "effect"
import { embedded, Pg, Subclass } from "rowbound"
import { fromTable } from "rowbound/drizzle"
import { entity } from "../support/entity.ts"

const { Int, NullOr, String: Text, Array: List, Struct } = Schema

/** West of UTC, with daylight saving, and with seconds in its offset before 1883. */
export const processZone = "America/New_York"

export const types = `create type mood as enum ('sad', 'so "so"', 'NULL'); create domain percent as int check (value <= 100)`

class Money {
  constructor(readonly cents: number) {}
}

const convert = (from, to, decode, encode) =>
  from.pipe(Schema.decodeTo(to, SchemaTransformation.transform({ decode, encode })))

const MoneyType = Schema.instanceOf(Money)
const MoneyFromCents = convert(
  Int,
  MoneyType,
  (cents) => new Money(cents),
  (money) => money.cents
)
const YesNo = convert(
  Schema.Literals(["Y", "N"]),
  Schema.Boolean,
  (it) => it === "Y",
  (it) => (it ? "Y" : "N")
)

export const converters = [MoneyFromCents, YesNo, Schema.BigDecimalFromString]

const dates = (...texts) => texts.map((text) => new Date(text))
const instants = dates(
  "2024-07-01T23:30:00.250Z",
  "2024-01-01T00:00:00Z",
  "1969-12-31T23:59:59.999Z",
  "0099-02-03T12:00:00Z",
  "0001-01-01T00:00:00Z",
  "-000043-03-15T12:00:00Z",
  "+012000-01-01T12:00:00Z"
)
const midnights = dates("2024-02-29", "0001-01-01", "0099-12-31", "-000043-03-15T00:00:00Z")
const specialFloats = [Number.NaN, -0, 0, Infinity, -Infinity]
const texts = ["", " a ", "NULL", `'"\\`, "{a,b}", "line\nbreak", "é😀"]
const documents = [{ b: 1, a: [true, null, 1.5e-7, { "é\n": '"' }] }, [], "10.5", "{}", 1e21, false]
const Mood = Schema.Literals(["sad", 'so "so"', "NULL"])
const uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"

/** By table: the column's type, its Schema, and the values. */
const schemaColumns = {
  int2: ["smallint", Int, [-32768, 32767]],
  int4: ["integer", NullOr(Int), [-2147483648, 0, null]],
  int8: ["bigint", Pg.BigInt, [-(2n ** 63n), 2n ** 53n + 1n]],
  int8_as_number: ["bigint", Int, [Number.MAX_SAFE_INTEGER, -1]],
  numeric: ["numeric", Pg.Numeric, ["1.50", "-12345678901234567890.1234567891", "NaN", "Infinity"]],
  numeric_scaled: ["numeric(10,2)", Pg.Numeric, ["1.5", "0"]],
  numeric_as_number: ["numeric", Schema.Number, [0.1, 1e15, 1e-7]],
  float4: ["real", Pg.Float, [0.1, 1.5e30, ...specialFloats]],
  float8: ["double precision", Pg.Float, [0.1 + 0.2, Number.MIN_VALUE, Number.MAX_VALUE, ...specialFloats]],
  bool: ["boolean", Schema.Boolean, [true, false]],
  text: ["text", NullOr(Text), [...texts, null]],
  varchar: ["varchar(3)", Text, ["a ", "😀😀😀"]],
  char: ["char(3)", Text, ["abc", "a"]],
  uuid: ["uuid", Pg.Uuid, [uuid, "00000000-0000-0000-0000-000000000000"]],
  enum: ["mood", Mood, Mood.literals],
  domain: ["percent", Int, [0, 100]],
  date: ["date", Pg.Date, ["2024-05-06", "0001-01-01", "0044-03-15 BC", "infinity", "-infinity"]],
  time: ["time", Pg.Time, ["07:08:09.123456", "24:00:00"]],
  timetz: ["timetz", Pg.Time, ["07:08:09.123456+05:30", "00:00:00-08"]],
  timestamp: ["timestamp", Pg.Timestamp, ["2024-03-10 02:30:00.000001", "0044-03-15 12:00:00 BC", "infinity"]],
  timestamptz: [
    "timestamptz",
    Pg.Timestamptz,
    [
      "2024-05-06T07:08:09.123456Z",
      "2024-05-06 07:08:09+05:30",
      "0001-01-01T00:00:00Z",
      "0044-03-15 12:00:00+00 BC",
      "-infinity"
    ]
  ],
  date_as_date: ["date", Schema.Date, midnights],
  timestamp_as_date: ["timestamp", Schema.Date, instants],
  timestamptz_as_date: ["timestamptz", Schema.Date, instants],
  interval: ["interval", Pg.Interval, ["1 day 02:00:00", "-1 years -2 mons +3 days -00:00:00.000001", "36:00:00"]],
  bytea: ["bytea", Pg.Bytes, [Uint8Array.of(), Uint8Array.of(0, 39, 92, 255)]],
  inet: ["inet", Text, ["10.0.0.1", "2001:db8::/32"]],
  range: ["int4range", Text, ["[1,5)", "empty"]],

  json: ["json", NullOr(Pg.Json), [...documents, Pg.jsonNull, null]],
  jsonb: ["jsonb", NullOr(Pg.Json), [...documents, Pg.jsonNull, null]],
  json_nullable: ["jsonb", Schema.Json, [null, { a: null }]],
  json_not_null: ["jsonb not null", Schema.Json, [null, { a: null }]],
  json_string: ["jsonb", Text, ["plain", '{"a":1}']],
  json_list: ["jsonb", List(Int), [[], [1, 2]]],
  json_struct: [
    "json",
    Struct({ b: Int, a: Schema.optional(Text) }),
    [
      { a: "x", b: 1 },
      { b: 2, a: undefined },
      { b: 3, unknown: [1] }
    ]
  ],
  json_transformed: [
    "jsonb",
    Struct({ at: Schema.DateFromString, big: Schema.BigIntFromString }),
    [
      { at: instants[0], big: 2n ** 64n },
      { at: instants[1], big: 0n }
    ]
  ],
  json_text: ["json", NullOr(Pg.JsonText), ['{ "a":9007199254740993, "a":1.0 }', "null", null]],
  jsonb_text: ["jsonb", NullOr(Pg.JsonText), ['{ "a":9007199254740993 }', "null", null]],

  text_array: ["text[]", NullOr(List(NullOr(Text))), [[...texts, null], [], null]],
  int_grid: [
    "int[][]",
    List(List(NullOr(Int))),
    [
      [
        [1, 2],
        [null, 4]
      ],
      []
    ]
  ],
  int8_array: ["bigint[]", List(Pg.BigInt), [[2n ** 63n - 1n], []]],
  numeric_array: ["numeric[]", List(Pg.Numeric), [["12345678901234567890.10", "NaN"], []]],
  float_array: ["float8[]", List(Pg.Float), [specialFloats, []]],
  bool_array: ["boolean[]", List(Schema.Boolean), [[true, false], []]],
  enum_array: ["mood[]", List(Mood), [Mood.literals, []]],
  bytea_array: ["bytea[]", List(Pg.Bytes), [[Uint8Array.of(0, 255), Uint8Array.of()], []]],
  timestamp_array: ["timestamp[]", List(Schema.Date), [instants, []]],
  timestamptz_array: ["timestamptz[]", List(Schema.Date), [instants, []]],
  jsonb_array: ["jsonb[]", List(NullOr(Pg.Json)), [[{ a: [1] }, "x", Pg.jsonNull, null], []]],

  field_converter: ["integer", MoneyFromCents, [new Money(5), new Money(-1)]],
  field_decimal: [
    "numeric",
    Schema.BigDecimalFromString,
    ["1.50", "1e30", "-1e-20"].map((it) => BigDecimal.fromStringUnsafe(it))
  ],
  field_date_time: [
    "timestamptz",
    Schema.DateTimeUtcFromDate,
    instants.slice(0, 2).map((it) => DateTime.makeUnsafe(it))
  ],
  registered_class: ["integer", NullOr(MoneyType), [new Money(5), null]],
  registered_in_array: ["integer[]", List(MoneyType), [[new Money(1), new Money(2)], []]],
  registered_flag: ["char(1)", Schema.Boolean, [true, false]],
  registered_decimal: ["numeric", Schema.BigDecimal, ["12.5", "0"].map((it) => BigDecimal.fromStringUnsafe(it))]
}

const custom = (type, toDriver, fromDriver) => pg.customType({ dataType: () => type, toDriver, fromDriver })()
const reverse = (text) => [...text].reverse().join("")

/** By table: Drizzle's column, and the values. */
const drizzleColumns = {
  bigint_bigint: [pg.bigint({ mode: "bigint" }), [2n ** 60n, null]],
  bigint_number: [pg.bigint({ mode: "number" }), [2 ** 40, -1]],
  numeric_string: [pg.numeric(), ["1.50", "NaN"]],
  numeric_number: [pg.numeric({ mode: "number" }), [0.1, 1e15]],
  numeric_bigint: [pg.numeric({ mode: "bigint" }), [10n ** 30n, 0n]],
  double: [pg.doublePrecision(), [0.1, ...specialFloats]],
  boolean: [pg.boolean(), [true, false]],
  uuid: [pg.uuid(), [uuid, null]],
  enum: [pg.pgEnum("mood", Mood.literals)(), Mood.literals],
  timestamp_date: [pg.timestamp(), instants],
  timestamp_string: [pg.timestamp({ mode: "string" }), ["2024-03-10 02:30:00.000001", "infinity"]],
  timestamptz_date: [pg.timestamp({ withTimezone: true }), instants],
  timestamptz_string: [
    pg.timestamp({ withTimezone: true, mode: "string" }),
    ["2024-01-01 00:00:00.000001+00", "2024-01-01T05:30:00+05:30"]
  ],
  date_string: [pg.date(), ["2024-02-29", "0044-03-15 BC"]],
  date_date: [pg.date({ mode: "date" }), midnights],
  time: [pg.time(), ["01:02:03.000004", null]],
  interval: [pg.interval(), ["1 day", "-00:00:01"]],
  json: [pg.json(), [...documents, null]],
  jsonb_not_null: [pg.jsonb().notNull(), [...documents, null]],
  text_array: [pg.text().array(), [[...texts, null], []]],
  timestamp_array: [pg.timestamp().array(), [instants, []]],
  int_grid: [
    pg.integer().array().array(),
    [
      [
        [1, 2],
        [3, null]
      ],
      []
    ]
  ],
  point_xy: [pg.point({ mode: "xy" }), [{ x: 1.5, y: -2 }, null]],
  point_tuple: [pg.point(), [[1.5, -2], null]],
  line_abc: [pg.line({ mode: "abc" }), [{ a: 1, b: 2, c: 3 }, null]],
  line_tuple: [pg.line(), [[1, 2, 3], null]],
  custom_text: [custom("text", reverse, reverse), ["abc", null]],
  custom_array: [custom("text", reverse, reverse).array(), [["ab", 'c,"d'], []]],
  custom_bytes: [
    custom(
      "bytea",
      (it) => Buffer.from(it, "hex"),
      (it) => it.toString("hex")
    ),
    ["00ff", ""]
  ],
  custom_json: [custom("jsonb", JSON.stringify, (it) => it), [{ a: [1] }, [1]]]
}

/** A table with one column besides its key, and a row for each value. */
const oneColumn = (table, columnType, type, values) => ({
  tables: { [table]: `id int primary key, value ${columnType}` },
  type,
  rows: values.map((value, index) => [type, { id: index + 1, value }])
})

const Address = Struct({ city: Text, zipCode: NullOr(Text) })
class Period extends Schema.Class("Period")({ since: Schema.Date, days: Int }) {}
class Customer extends entity(
  "customer",
  {
    id: Int,
    home: embedded(Address),
    billing: NullOr(embedded(Address, { prefix: "bill_" })),
    trial: embedded(Period)
  },
  { columns: { "home.city": "town" } }
) {}
const trial = new Period({ since: instants[0], days: 30 })

class Animal extends entity("animal", { id: Int, kind: Text }, { discriminator: "kind", tag: "animal" }) {
  static get subclasses() {
    return [Cat, Dog]
  }
}
class Cat extends Subclass(Animal, { tag: "cat", fields: { lives: Int } }) {}
class Dog extends Subclass(Animal, { tag: "dog", table: "dog", fields: { breed: Text } }) {}

class Shape extends entity("shape", { id: Int, kind: Int }, { discriminator: "kind", tag: 0 }) {
  static get subclasses() {
    return [Circle]
  }
}
class Circle extends Subclass(Shape, { tag: 7, fields: { radius: Int } }) {}

function versioned(table, columnType, schema) {
  class Versioned extends entity(table, { id: Int, version: schema }, { version: "version" }) {}
  return {
    tables: { [table]: `id int primary key, version ${columnType}` },
    type: Versioned,
    rows: [[Versioned, { id: 1 }]]
  }
}

const models = {
  embedded: {
    tables: {
      customer: `id int primary key, town text not null, home_zip_code text, bill_city text, bill_zip_code text,
        trial_since timestamptz not null, trial_days int not null`
    },
    type: Customer,
    rows: [
      [Customer, { id: 1, home: { city: "Bath", zipCode: "BA1" }, billing: null, trial }],
      [Customer, { id: 2, home: { city: "York", zipCode: null }, billing: { city: "Ely", zipCode: null }, trial }]
    ]
  },
  text_discriminator: {
    tables: {
      animal: "id int primary key, kind text not null, lives int",
      dog: "id int primary key references animal, breed text not null"
    },
    type: Animal,
    rows: [
      [Animal, { id: 1 }],
      [Cat, { id: 2, lives: 9 }],
      [Dog, { id: 3, breed: "pug" }]
    ]
  },
  number_discriminator: {
    tables: { shape: "id int primary key, kind int not null, radius int" },
    type: Shape,
    rows: [
      [Shape, { id: 1 }],
      [Circle, { id: 2, radius: 3 }]
    ]
  },
  first_version: versioned("first_version", "int not null", Int),
  default_version: versioned("default_version", "int not null default 0", Int),
  bigint_version: versioned("bigint_version", "bigint not null", Pg.BigInt)
}

const mapEntries = (object, change) => Object.fromEntries(Object.entries(object).map(change))

const withSchemas = mapEntries(schemaColumns, ([name, [columnType, schema, values]]) => {
  class Row extends entity(`of_${name}`, { id: Int, value: schema }) {}
  return [name, oneColumn(`of_${name}`, columnType, Row, values)]
})

const fromTables = mapEntries(drizzleColumns, ([name, [value, values]]) => {
  const table = pg.pgTable(`drizzle_${name}`, { id: pg.integer().primaryKey(), value })
  class Row extends fromTable(table) {}
  const columnType = `${table.value.getSQLType()}${table.value.notNull ? " not null" : ""}`
  return [`drizzle_${name}`, oneColumn(`drizzle_${name}`, columnType, Row, values)]
})

/** By name: the columns of each table, the class to read, and each row to write with its class. */
export const samplesOn = (host) => ({ ...withSchemas, ...models, ...(host === "drizzle" ? fromTables : {}) })
