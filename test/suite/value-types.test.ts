import { Schema } from "effect"
import fc from "fast-check"
import { Entity, Pg } from "rowbound"
import { expect, test } from "vitest"
import { isPostgresJs3 } from "../support/hosts.ts"
import { suite } from "../support/suite.ts"

const pad = (value: number, width = 2) => String(value).padStart(width, "0")
const awkward = [
  "",
  " ",
  "NULL",
  '"',
  "\\",
  "'",
  "{a,b}",
  "$1",
  ":x",
  "%",
  "😀",
  "__proto__",
  "\n",
  '{"a_b":1}',
  "10.5"
]
const text = fc.oneof(
  fc.constantFrom(...awkward),
  fc.string({ unit: "binary" }).map((it) => it.replaceAll("\0", ""))
)
const finite = fc
  .double({ noNaN: true, noDefaultInfinity: true, min: -1e15, max: 1e15 })
  .map((it) => (it === 0 ? 0 : it))
const instant = fc.date({ min: new Date("-000500-01-01"), max: new Date("+012000-01-01"), noInvalidDate: true })
const day = fc
  .date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true })
  .map((it) => it.toISOString().slice(0, 10))
const time = fc
  .tuple(fc.nat(23), fc.nat(59), fc.nat(59), fc.nat(999_999))
  .map(([h, m, s, micro]) => `${pad(h)}:${pad(m)}:${pad(s)}${`.${pad(micro, 6)}`.replace(/\.?0*$/, "")}`)
const decimal = fc
  .bigInt(-(10n ** 30n) + 1n, 10n ** 30n - 1n)
  .map((it) => `${it < 0n ? "-" : ""}${`${it < 0n ? -it : it}`.padStart(11, "0").replace(/(\d{10})$/, ".$1")}`)
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    text,
    finite,
    fc.boolean(),
    fc.array(tie("inner"), { maxLength: 3 }),
    fc.array(fc.tuple(text, tie("inner")), { maxLength: 3 }).map(Object.fromEntries)
  ),
  inner: fc.option(tie("json"))
}))

const types = {
  int2: [Schema.Int, fc.integer({ min: -32768, max: 32767 })],
  int4: [Schema.Int, fc.integer()],
  int8: [Pg.BigInt, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  "numeric(30,10)": [Pg.Numeric, fc.oneof(decimal, fc.constant("NaN"))],
  float4: [
    Pg.Float,
    fc.oneof(
      fc.integer({ min: -99999, max: 99999 }).map((it) => it / 100),
      fc.constantFrom(Number.NaN, Infinity, -Infinity)
    )
  ],
  float8: [Pg.Float, fc.oneof(fc.double(), fc.constantFrom(Number.NaN, Infinity, -Infinity, -0))],
  bool: [Schema.Boolean, fc.boolean()],
  text: [Schema.String, text],
  "char(3)": [Schema.String, fc.constantFrom("abc", "a  ", "   ")],
  uuid: [Pg.Uuid, fc.uuid()],
  mood: [Schema.Literals(["sad", 'so "so"', "NULL"]), fc.constantFrom("sad", 'so "so"', "NULL")],
  percent: [Schema.Int, fc.nat(100)],
  date: [Pg.Date, fc.oneof(day, fc.constantFrom("infinity", "-infinity", "0044-03-15 BC"))],
  time: [Pg.Time, time],
  timestamp: [Pg.Timestamp, fc.tuple(day, time).map((parts) => parts.join(" "))],
  timestamptz: [
    Pg.Timestamptz,
    fc.oneof(
      fc.tuple(day, time).map((parts) => `${parts.join("T")}Z`),
      fc.constant("infinity")
    )
  ],
  "timestamptz(3)": [Schema.Date, instant],
  interval: [
    Pg.Interval,
    fc
      .tuple(fc.integer({ min: 2, max: 99 }), time)
      .map(([n, clock]) => `${n} years ${n} days ${clock}`.replace(/ 00:00:00$/, ""))
  ],
  bytea: [Pg.Bytes, fc.uint8Array()],
  json: [Pg.Json, fc.oneof(json, fc.constant(Pg.jsonNull))],
  jsonb: [Pg.Json, fc.oneof(json, fc.constant(Pg.jsonNull))],
  inet: [Schema.String, fc.ipV4()],
  point: [Schema.String, fc.tuple(fc.integer(), fc.integer()).map((it) => `(${it})`)]
}

const columns = Object.entries(types).flatMap(([type, [schema, values]], index) => {
  const item = fc.option(values)
  const list = Schema.Array(Schema.NullOr(schema))
  return [
    { name: `one${index}`, type, schema, values },
    { name: `list${index}`, type: `${type}[]`, schema: list, values: fc.array(item, { maxLength: 3 }) },
    {
      name: `grid${index}`,
      type: `${type}[][]`,
      schema: Schema.Array(list),
      values: fc.array(fc.tuple(item, item), { maxLength: 2 })
    }
  ]
})

class Sample extends Entity("sample", {
  fields: { id: Schema.Int, ...Object.fromEntries(columns.map(({ name, schema }) => [name, Schema.NullOr(schema)])) },
  key: "id"
}) {}

const ddl = `create type mood as enum ('sad', 'so "so"', 'NULL'); create domain percent as int check (value between 0 and 100);
  create table sample (id int primary key, ${columns.map(({ name, type }) => `${name} ${type}`)})`

const row = fc.record(Object.fromEntries(columns.map(({ name, values }) => [name, fc.option(values)])), {
  noNullPrototype: true
})

suite(
  "every value type",
  ({ open, driver }) => {
    test("survives inserts, updates and filters, alone and in batches, however it is read", async () => {
      const { orm, exec } = await open(ddl)
      const settings = { timezone: "Asia/Kolkata" }
      // That driver's own parser throws on a NULL in json[].
      const selected = isPostgresJs3(driver)
        ? `id, ${columns.map(({ name, type }) => (/^jsonb?\[/.test(type) ? `${name}::text` : name))}`
        : "*"
      const check = async (rows) => {
        const expected = rows.map((values, id) => ({ id, ...values }))
        const reads = [
          (uow) => uow.find(Sample, { orderBy: { id: "asc" } }),
          (uow) => uow.sql(`select ${selected} from sample order by id`).all(Sample),
          (uow) =>
            Promise.all(
              expected.map((where) => uow.find(Sample, { where: comparable(where) }).then(([found]) => found))
            )
        ]
        for (const read of reads)
          expect((await orm.unit(read, { settings })).map((it) => ({ ...it }))).toStrictEqual(expected)
      }
      // The server has no equality for points.
      const comparable = (values) =>
        Object.fromEntries(
          Object.entries(values).filter(([name]) => !/^point/.test(columns.find((it) => it.name === name)?.type ?? ""))
        )
      await fc.assert(
        fc.asyncProperty(fc.array(fc.tuple(row, row), { minLength: 1, maxLength: 3 }), async (pairs) => {
          await exec("delete from sample")
          const inserted = await orm.unit((uow) =>
            uow.insertMany(
              Sample,
              pairs.map(([first], id) => ({ id, ...first }))
            )
          )
          await check(pairs.map(([first]) => first))
          await orm.unit((uow) => uow.saveMany(inserted.map((entity, index) => entity.with(pairs[index][1]))))
          await check(pairs.map(([, second]) => second))
        }),
        { seed: 20261220, numRuns: 20, endOnFailure: true }
      )
    })
  },
  { api: ["promise"] }
)
