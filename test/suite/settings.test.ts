import { Schema } from "effect"
import { Pg, Where } from "rowbound"
import { describe, expect, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { entity } from "../support/entity.ts"
import { failure, suite } from "../support/suite.ts"

const { Array: List, Int, NullOr, String: Text } = Schema

const instant = new Date("2024-05-06T07:08:09.123Z")

/** A column's type, its Schema, and values that must come back as they are written. */
const columns = {
  double: ["float8", Pg.Float, [0.1 + 0.2, -Number.MAX_VALUE, 5e-324, Number.NaN, -0]],
  single: ["float4", Pg.Float, [1.1, 16_777_216, 1.2345678, Number.NEGATIVE_INFINITY]],
  doubles: [
    "float8[]",
    List(List(NullOr(Pg.Float))),
    [
      [
        [0.1 + 0.2, null],
        [1 / 3, 1e300]
      ],
      []
    ]
  ],
  printed: ["float8", Text, ["0.30000000000000004", "1e+15", "1.5e-05"]],
  spot: ["point", Text, ["(0.30000000000000004,-1)"]],
  day: ["date", Pg.Date, ["2024-05-06", "0044-03-15 BC", "infinity"]],
  days: ["date[]", List(NullOr(Pg.Date)), [["2024-05-06", null]]],
  instant: ["timestamptz", Schema.Date, [instant, new Date("1880-01-01T00:00:00Z")]],
  instants: ["timestamptz[]", List(Schema.Date), [[instant]]],
  exact: ["timestamptz", Pg.Timestamptz, ["2024-05-06T07:08:09.123456Z"]],
  clock: ["timestamp", Pg.Timestamp, ["2024-05-06 07:08:09.123456"]],
  zoneless: ["timestamp", Schema.Date, [instant]],
  stay: ["daterange", Text, ["[2024-05-06,2024-06-05)", "empty", "[2024-05-06,)"]],
  span: [
    "interval",
    Pg.Interval,
    [
      "1 year 2 mons 3 days 04:05:06.5",
      "-1 years -2 mons +3 days -04:05:06",
      "-3 days -00:00:00.000001",
      "-1 days +02:00:00",
      "00:00:00",
      "-1 mons",
      "100:00:00"
    ]
  ],
  bytes: ["bytea", Pg.Bytes, [new Uint8Array([0, 92, 120, 255]), new Uint8Array()]],
  blobs: ["bytea[]", List(Pg.Bytes), [[new Uint8Array([92, 120, 0, 39])]]],
  word: ["text", Text, ["NULL", "nil", "a\\'b"]],
  words: ["text[]", List(NullOr(Text)), [["NULL", null, "nil", "a,NULL,\\"], [null]]],
  count: ["int", Int, [1]]
}

const all = Object.entries(columns)
class Sample extends entity("sample", {
  id: Int,
  ...Object.fromEntries(all.map(([name, [, schema]]) => [name, NullOr(schema)]))
}) {}
const ddl = `create table sample (id int primary key, ${all.map(([name, [type]]) => `"${name}" ${type}`).join()})`
const rowAt = (index: number, id = index) => ({
  id,
  ...Object.fromEntries(all.map(([name, [, , values]]) => [name, values[index] ?? null]))
})
const indexes = [0, 1, 2, 3, 4, 5, 6]
const plain = (rows) => rows.map((row) => ({ ...row }))

const odd = { extra_float_digits: "0", bytea_output: "escape", array_nulls: "off", standard_conforming_strings: "off" }

/** The newest servers have only standard strings. */
const hasOldStrings = ({ rows }) =>
  rows("select set_config('standard_conforming_strings', 'off', true)").then(
    () => true,
    () => false
  )

suite("values under other settings", ({ open, driver }) => {
  async function openWith(ddl: string, { standard_conforming_strings, ...others }) {
    const database = await open(ddl)
    const isPossible = standard_conforming_strings !== undefined && (await hasOldStrings(database))
    return { ...database, settings: isPossible ? { standard_conforming_strings, ...others } : others }
  }

  describe.each([
    { ...odd, DateStyle: "SQL, DMY", IntervalStyle: "sql_standard", TimeZone: "Asia/Kathmandu" },
    {
      extra_float_digits: "-15",
      DateStyle: "Postgres, MDY",
      IntervalStyle: "postgres_verbose",
      TimeZone: "America/St_Johns"
    },
    { DateStyle: "German", IntervalStyle: "iso_8601" }
  ])("%j", (wanted) => {
    test("are written and read as under the usual ones, alone and in batches", async () => {
      const { orm, settings } = await openWith(ddl, wanted)
      const expected = indexes.map((index) => rowAt(index))
      const find = (uow) => uow.find(Sample, { orderBy: { id: "asc" } })
      const inserted = await orm.unit(
        async (uow) => [await uow.insert(Sample, expected[0]), ...(await uow.insertMany(Sample, expected.slice(1)))],
        { settings }
      )
      expect(plain(inserted)).toEqual(expected)
      expect(plain(await orm.unit(find))).toEqual(expected)
      const shifted = indexes.map((index) => rowAt((index + 1) % indexes.length, index))
      await orm.unit(async (uow) => uow.saveMany((await find(uow)).map((row, index) => row.with(shifted[index]))), {
        settings
      })
      expect(plain(await orm.unit(find))).toEqual(shifted)
      expect(plain(await orm.unit(find, { settings }))).toEqual(shifted)
      const { double, day, words } = expected[0]
      const where = { double, day, words, instant: Where.gte(instant) }
      expect(await orm.unit((uow) => uow.count(Sample, { where }), { settings })).toBe(1)
    })

    test("are exact in an entity from a query of your own", async () => {
      const { orm, settings } = await openWith(ddl, wanted)
      await orm.unit((uow) => uow.add(Sample, rowAt(0)))
      if (driver === "bun" && "bytea_output" in settings) {
        const unit = orm.unit((uow) => uow.sql("select * from sample").one(Sample), { settings })
        expect((await failure(unit, "QueryError")).message).toContain("bytea_output")
        settings.bytea_output = "hex"
      }
      for (const [name, [, schema]] of all) {
        const Narrow = class extends entity("sample", { id: Int, [name]: schema }) {}
        if (!["double", "day", "instant", "bytes"].includes(name)) continue
        const found = await orm.unit((uow) => uow.sql("select * from sample").one(Narrow), { settings })
        expect(found[name]).toEqual(rowAt(0)[name])
      }
    })
  })

  test.each([
    [
      "extra_float_digits",
      "0",
      "MappingError",
      (uow) => uow.get(class extends entity("shape", { id: Int, box: Text }) {}, 1)
    ],
    [
      "DateStyle",
      "SQL, DMY",
      "MappingError",
      (uow) => uow.sql("select '2024-05-06 00:00Z'::timestamptz").one(Schema.Date)
    ],
    // pg reads such a day as null.
    ["DateStyle", "SQL, DMY", "MappingError", (uow) => uow.sql("select '2024-05-06'::date").one(NullOr(Pg.Date))],
    [
      "array_nulls",
      "off",
      "ParameterError",
      (uow) => uow.sql("select cast(:list as text[])", { list: ["a", null] }).execute()
    ],
    [
      "standard_conforming_strings",
      "off",
      "ParameterError",
      (uow) => uow.sql("select 'a\\', :b, 'c'", { b: 1 }).execute()
    ]
  ])("what %s makes impossible is an error that names it", async (name, value, tag, read) => {
    const { orm, settings } = await openWith(
      "create table shape (id int, box box); insert into shape values (1, '(0.30000000000000004,1),(0,0)')",
      { [name]: value }
    )
    if (!(name in settings)) return
    const error = await failure(orm.unit(read, { settings }), tag)
    expect(error.message).toContain(name)
  })
})

suite(
  "the settings of a pool's connections",
  ({ open }) => {
    const setOn = (orm, text: string) => orm.unit((uow) => uow.sql(text).execute())
    class Counter extends entity("counter", { id: Int, n: Int, day: Pg.Date }) {}
    const counters =
      "create table counter (id int primary key, n int, day date); insert into counter values (1, 0, '2024-05-06')"

    test("may change while the process runs", async () => {
      const { orm, ormOn } = await open(counters, { pool: { max: 1 } })
      const day = async () => (await orm.unit((uow) => uow.get(Counter, 1))).day
      await day()
      await setOn(ormOn(), "set DateStyle = 'SQL, DMY'")
      expect(await day()).toBe("2024-05-06")
    })

    test("give a unit their isolation level, unless it names one", async () => {
      const { orm, ormOn, exec, column } = await open(counters, { pool: { max: 1 } })
      await setOn(ormOn(), "set default_transaction_isolation = 'repeatable read'")
      const count = async (uow) => {
        const counter = await uow.get(Counter, 1)
        await exec("update counter set n = n + 10")
        await uow.update(counter, { n: counter.n + 1 })
      }
      await failure(orm.unit(count), "SerializationFailure")
      await orm.unit(count, { isolation: "read committed" })
      expect(await column("select n from counter")).toEqual([11])
    })
  },
  { driver: serverDrivers }
)
