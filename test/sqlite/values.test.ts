import { Schema } from "effect"
import fc from "fast-check"
import { Pg, Sql, Where } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { collect, failure } from "../support/suite.ts"
import { plain, sqliteSuite } from "./support.ts"

const { Int, NullOr, String: Text } = Schema

const table = (type: string, more = "") => `create table t (id integer primary key, v ${type}); ${more}`

const holding = (schema) => class T extends entity("t", { id: Int, v: NullOr(schema) }, { generated: ["id"] }) {}

const valuesOf = (list) => list.map(({ v }) => v)

const at = new Date("2024-05-06T07:08:09.123Z")
const onTheSecond = new Date("2024-05-06T07:08:09Z")

/** A column, a Schema, the options, and each value with SQLite's own `quote` of what must be stored. */
const formats = [
  [
    "integer",
    Int,
    {},
    [
      [-7, "-7"],
      [2 ** 53 - 1, "9007199254740991"]
    ]
  ],
  [
    "integer",
    Schema.BigInt,
    {},
    [
      [2n ** 63n - 1n, "9223372036854775807"],
      [-(2n ** 63n), "-9223372036854775808"],
      [1n, "1"]
    ]
  ],
  [
    "real",
    Schema.Number,
    {},
    [
      [1.5, "1.5"],
      [2, "2.0"]
    ]
  ],
  [
    "numeric",
    Schema.Number,
    {},
    [
      [1.5, "1.5"],
      [2, "2"]
    ]
  ],
  [
    "boolean",
    Schema.Boolean,
    {},
    [
      [true, "1"],
      [false, "0"]
    ]
  ],
  [
    "text",
    Text,
    {},
    [
      ["1", "'1'"],
      ["", "''"],
      [" [1] é😀\n", "' [1] é😀\n'"],
      ["\uffff", "'\uffff'"]
    ]
  ],
  [
    "",
    Text,
    {},
    [
      ["1", "'1'"],
      ["a", "'a'"]
    ]
  ],
  [
    "uuid",
    Text,
    {},
    [
      ["12", "12"],
      ["1e", "'1e'"]
    ]
  ],
  [
    "decimal(10, 2)",
    Text,
    {},
    [
      ["1.10", "1.1"],
      ["-3.00", "-3"]
    ]
  ],
  [
    "numeric",
    Pg.Numeric,
    {},
    [
      ["9007199254740993", "9007199254740993"],
      ["0.25", "0.25"]
    ]
  ],
  ["text", Pg.Numeric, {}, [["12345678901234567890.10", "'12345678901234567890.10'"]]],
  [
    "blob",
    Schema.Uint8Array,
    {},
    [
      [new Uint8Array([0, 255]), "X'00FF'"],
      [new Uint8Array(), "X''"]
    ]
  ],
  [
    "text",
    Schema.Json,
    {},
    [
      [{ b: [1, null], a_b: '"' }, `'{"b":[1,null],"a_b":"\\""}'`],
      ["1", `'"1"'`],
      [5, "'5'"]
    ]
  ],
  [
    "json",
    Schema.Json,
    {},
    [
      [5, "5"],
      [true, "'true'"],
      [[], "'[]'"]
    ]
  ],
  ["text", Schema.Array(Text), {}, [[["a,b"], `'["a,b"]'`]]],
  [
    "",
    Schema.Unknown,
    {},
    [
      ["1", "'1'"],
      [1, "1"],
      [1.5, "1.5"],
      [2n ** 60n, "1152921504606846976"],
      [new Uint8Array([49]), "X'31'"]
    ]
  ],
  [
    "text",
    Schema.Date,
    { dates: "iso" },
    [
      [at, "'2024-05-06T07:08:09.123Z'"],
      [new Date("0001-02-03"), "'0001-02-03T00:00:00.000Z'"]
    ]
  ],
  [
    "datetime",
    Schema.Date,
    { dates: "datetime" },
    [
      [at, "'2024-05-06 07:08:09.123'"],
      [onTheSecond, "'2024-05-06 07:08:09'"]
    ]
  ],
  [
    "integer",
    Schema.Date,
    { dates: "milliseconds" },
    [
      [at, "1714979289123"],
      [new Date(-1), "-1"]
    ]
  ],
  ["integer", Schema.Date, { dates: "iso", dateColumns: { "t.v": "seconds" } }, [[onTheSecond, "1714979289"]]]
]

sqliteSuite("values on SQLite", ({ open }) => {
  test.each(formats.map(([type, ...rest]) => [type, rest[2][0][1], ...rest]))(
    "a column of type '%s' stores %s and the like, singly and in batches, and finds and reads them",
    async (type, _, schema, options, pairs) => {
      const { orm, column } = await open(table(type), options)
      const T = holding(schema)
      const values = [...pairs.map(([value]) => value), null]
      const stored = [...pairs.map(([, quoted]) => quoted), "NULL"]
      await orm.unit(async (uow) => {
        for (const v of values) expect((await uow.insert(T, { v })).v).toEqual(v)
        expect(
          valuesOf(
            await uow.insertMany(
              T,
              values.map((v) => ({ v }))
            )
          )
        ).toEqual(values)
        const blank = await uow.insertMany(
          T,
          values.map(() => ({ v: null }))
        )
        for (const [index, row] of blank.entries()) await uow.update(row, { v: values[index] })
      })
      const thrice = (list) => [...list, ...list, ...list]
      expect(await column("select quote(v) from t order by id")).toEqual(thrice(stored))
      const order = { orderBy: { id: "asc" } }
      expect(valuesOf(await orm.unit((uow) => uow.find(T, order)))).toEqual(thrice(values))
      expect(valuesOf(await orm.unit((uow) => collect(uow.stream(T, order))))).toEqual(thrice(values))
      const byHelper = (uow) => uow.sql("select :all from t order by id", { all: Sql.columns(T) }).all(T)
      expect(valuesOf(await orm.unit(byHelper))).toEqual(thrice(values))
      await orm.unit(async (uow) => {
        expect(await uow.count(T, { where: { v: Where.in(values) } })).toBe(3 * values.length)
        expect(await uow.count(T, { where: { v: Where.in([values[0]]) } })).toBe(3)
      })
    }
  )

  test("every double is stored, found and read with all of its bits", async () => {
    const { orm, column } = await open(table("real"))
    const T = holding(Schema.Number)
    const random = fc.sample(fc.double({ noNaN: true }), { seed: 1, numRuns: 4_000 })
    const everyday = Array.from({ length: 4_000 }, (_, n) => Math.sin(n) * 1_000)
    const edges = [Number.MIN_VALUE, 2 ** -1022, Number.MAX_VALUE, 2 ** 60, 0.1 + 0.2, Infinity, -Infinity]
    const values = [...edges, ...random, ...everyday].filter((value) => !Object.is(value, -0))
    await orm.unit((uow) =>
      uow.addMany(
        T,
        values.map((v) => ({ v }))
      )
    )
    expect(await column("select v from t order by id")).toEqual(values)
    await orm.unit(async (uow) => {
      expect(valuesOf(await uow.find(T, { orderBy: { id: "asc" } }))).toEqual(values)
      expect(await uow.count(T, { where: { v: Where.in(values) } })).toBe(values.length)
      expect(await uow.sql("select count(*) from t where v in (:values)", { values }).one(Int)).toBe(values.length)
      for (const v of edges) expect((await uow.insert(T, { v })).v).toBe(v)
    })
  })

  test.each([
    ["integer", Schema.Number, 1.5],
    ["integer", Schema.BigInt, 2n ** 63n],
    ["real", Schema.Number, Number.NaN],
    ["numeric", Schema.Number, 2 ** 60],
    ["real", Text, "0.12345678901234567890"],
    ["numeric", Pg.Numeric, "12345678901234567890.10"],
    ["decimal(30, 2)", Text, "abc"],
    ["string", Text, "007"],
    ["uuid", Text, "1e5"],
    ["text", Text, "a\0b"],
    ["text", Schema.Date, new Date(8e15)]
  ])("a column of type %s refuses what it would alter (%#)", async (type, schema, v) => {
    const { orm, column } = await open(table(type))
    const error = await failure(
      orm.unit((uow) => uow.add(holding(schema), { v })),
      "ValidationError"
    )
    expect(error.field).toBe("v")
    expect(await column("select count(*) from t")).toEqual([0])
  })

  test.each([
    ["integer", Int, "'abc'"],
    ["integer", Int, "x'31'"],
    ["integer", Schema.Number, "9007199254740993"],
    ["", Int, "'1'"],
    ["real", Schema.Number, "'abc'"],
    ["boolean", Schema.Boolean, "2"],
    ["text", Text, "x'31'"],
    ["text", Text, "'a' || char(0) || 'b'"],
    ["blob", Schema.Uint8Array, "'00'"],
    ["text", Schema.Json, "'secret'"],
    ["text", Schema.Json, "'[9007199254740993]'"],
    ["text", Schema.Date, "'2024-02-30 00:00:00'"],
    ["text", Schema.Date, "1714979289"]
  ])("a column of type '%s' that holds another kind of value is a MappingError (%#)", async (type, schema, stored) => {
    const { orm } = await open(table(type, `insert into t values (1, ${stored})`))
    const error = await failure(
      orm.unit((uow) => uow.get(holding(schema), 1)),
      "MappingError"
    )
    expect(error.column).toBe("v")
    expect(error.message).not.toContain("secret")
  })

  test("a Date needs to be told how it is stored, in a way that suits the column", async () => {
    const { ormOn, db } = await open(table("integer"))
    const T = holding(Schema.Date)
    const unsaid = ormOn(db, { dates: undefined })
    expect((await failure(unsaid.verify([T]), "SchemaMismatch")).message).toContain('{ dates: "iso" }')
    await failure(
      unsaid.unit((uow) => uow.sql("select :at", { at }).all(plain)),
      "ParameterError"
    )
    expect((await failure(ormOn(db).verify([T]), "SchemaMismatch")).message).toContain("dateColumns")
    await failure(
      ormOn(db, { dates: "seconds" }).unit((uow) => uow.add(T, { v: at })),
      "ValidationError"
    )
    const asParameter = (uow) => uow.sql("insert into t values (1, :at)", { at }).execute()
    await failure(ormOn(db, { dates: "seconds" }).unit(asParameter), "ParameterError")
    for (const options of [{ dates: "unix" }, { dateColumns: { v: "iso" } }, { busyTimeout: "soon" }, { date: "iso" }])
      expect(() => ormOn(db, options)).toThrow(expect.objectContaining({ _tag: "ValidationError" }))
  })

  test.each([
    ["iso", "text"],
    ["datetime", "text"],
    ["milliseconds", "integer"],
    ["seconds", "integer"]
  ])("Sql.now, timestamps and parameters all spell a time as %s", async (dates, type) => {
    const { orm } = await open(table(`${type}, made ${type}`), { dates })
    const fields = { id: Int, v: Schema.Date, made: Schema.Date }
    class T extends entity("t", fields, { timestamps: { created: "made" } }) {}
    const start = Date.now() - 1_000
    const { v, made } = await orm.unit((uow) => uow.insert(T, { id: 1, v: Sql.now() }))
    for (const time of [v, made]) expect(+time >= start && +time <= Date.now() + 1).toBe(true)
    await orm.unit(async (uow) => {
      expect(await uow.count(T, { where: { v, made } })).toBe(1)
      expect(await uow.sql("select made from t where v = :v", { v }).one(Schema.Date)).toEqual(made)
    })
  })

  test("an integer past 2^53 in your own query is exact or an error, and never rounded", async () => {
    const { orm } = await open(table("integer", "insert into t values (1, 9007199254740993)"))
    const exactOrRefused = (work) =>
      orm.unit(work).catch((error) => {
        expect(error.message).toContain("Cast the column to text")
        return 9007199254740993n
      })
    for (const read of [
      async (uow) => (await uow.sql("select * from t").one(holding(Schema.BigInt))).v,
      (uow) => uow.sql("select v from t").one(Schema.BigInt),
      (uow) => uow.sql("select v from t").one(Schema.Number),
      async (uow) => (await uow.sql("select v from t").one(plain)).v
    ])
      expect(await exactOrRefused(read)).toBe(9007199254740993n)
    const asText = (uow) => uow.sql("select cast(v as text) from t where v = :v", { v: 9007199254740993n })
    expect(await orm.unit((uow) => asText(uow).one(Schema.BigInt))).toBe(9007199254740993n)
  })

  test("Sql.increment is exact, or fails", async () => {
    const added = async (type, schema, start, amount) => {
      const { orm } = await open(table(type, `insert into t values (1, ${start})`))
      const T = holding(schema)
      await orm.unit((uow) => uow.updateWhere(T, { id: 1 }, { v: Sql.increment(amount) }))
      return (await orm.unit((uow) => uow.get(T, 1))).v
    }
    expect(await added("decimal(10, 2)", Text, "0.1", "0.2")).toBe("0.30")
    expect(await added("decimal(10, 2)", Text, "1000000.1", -1_000_000)).toBe("0.10")
    expect(await added("integer", Schema.BigInt, "9007199254740992", 1)).toBe(9007199254740993n)
    expect(await added("integer", Int, "null", 1)).toBeNull()
    await failure(added("integer", Schema.BigInt, "9223372036854775807", 1), "QueryError")
    await failure(added("integer", Int, "'abc'", 1), "QueryError")
    await failure(added("decimal(10, 2)", Text, "0.125", 1), "QueryError")
    await failure(added("decimal(10, 2)", Text, "1", "0.001"), "ValidationError")
    await failure(added("numeric", Text, "0.1", "0.2"), "ValidationError")
    await failure(added("text", Pg.Numeric, "'0.1'", "0.2"), "ValidationError")
  })

  test("a decimal in a TEXT column is not ordered letter by letter", async () => {
    const { orm } = await open(table("text", "insert into t values (1, '9'), (2, '10')"))
    const T = holding(Pg.Numeric)
    await failure(
      orm.unit((uow) => uow.find(T, { orderBy: { v: "asc" } })),
      "ValidationError"
    )
    await failure(
      orm.unit((uow) => uow.find(T, { where: { v: Where.gt("9") } })),
      "ValidationError"
    )
  })

  test("a very small or very large number is read as it was written", async () => {
    const stored = async (type, schema, v) => {
      const { orm } = await open(table(type))
      await orm.unit((uow) => uow.add(holding(schema), { v }))
      return (await orm.unit((uow) => uow.get(holding(schema), 1))).v
    }
    expect(await stored("decimal(30, 8)", Text, "-0.0000001")).toBe("-0.00000010")
    expect(await stored("numeric", Text, `1${"0".repeat(21)}`)).toBe(`1${"0".repeat(21)}`)
    expect(await stored("decimal(5, 2)", Text, "0")).toBe("0.00")
    expect(await stored("numeric", Schema.Number, 1e20)).toBe(1e20)
  })

  test("a Date key in another spelling is refused, since no statement would find it again", async () => {
    const { orm } = await open("create table t (id text primary key); insert into t values ('2024-05-06 07:08:09')")
    class T extends entity("t", { id: Schema.Date }) {}
    expect(
      (
        await failure(
          orm.unit((uow) => uow.find(T)),
          "MappingError"
        )
      ).message
    ).toContain("another spelling")
  })

  test("a converter reaches the items of an array", async () => {
    const { orm, column } = await open(table("text"), { converters: [Schema.URLFromString] })
    const T = holding(Schema.Array(Schema.URL))
    await orm.unit((uow) => uow.add(T, { v: [new URL("app://host/a")] }))
    expect(await column("select v from t")).toEqual(['["app://host/a"]'])
    expect((await orm.unit((uow) => uow.get(T, 1))).v).toEqual([new URL("app://host/a")])
  })

  test("like heeds case and ilike ignores it, in any alphabet", async () => {
    const { orm } = await open(table("text", "insert into t (v) values ('Éa'), ('éa'), ('é*'), ('é%'), ('[é]')"))
    const found = (test) => orm.unit((uow) => uow.find(holding(Text), { where: { v: test }, orderBy: { id: "asc" } }))
    expect(valuesOf(await found(Where.like("éA")))).toEqual([])
    expect(valuesOf(await found(Where.ilike("éA")))).toEqual(["Éa", "éa"])
    expect(valuesOf(await found(Where.like("_*")))).toEqual(["é*"])
    expect(valuesOf(await found(Where.like("%\\%")))).toEqual(["é%"])
    expect(valuesOf(await found(Where.like("[é]")))).toEqual(["[é]"])
  })
})
