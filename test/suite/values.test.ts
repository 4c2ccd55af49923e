import { bigint, date, integer, jsonb, numeric, pgTable, timestamp } from "drizzle-orm/pg-core"
import * as lite from "drizzle-orm/sqlite-core"
import { BigDecimal, DateTime, Schema, SchemaTransformation } from "effect"
import { belongsTo, Entity, hasMany, mapped, Pg, Where } from "rowbound"
import { expect, onTestFinished, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { isDrizzleOne, isPostgresJs3 } from "../support/hosts.ts"
import { isProduction } from "../support/production.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { failure, suite, verbs } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema

const entity = (fields, options = {}) =>
  class Thing extends Entity("thing", { fields: { id: Int, ...fields }, key: "id", ...options }) {}

const thing = (columns: string, ...rows: string[]) =>
  `create table thing (id int primary key, ${columns}); ${rows.map((row, index) => `insert into thing values (${index + 1}, ${row});`).join("")}`

const inOrder = { orderBy: { id: "asc" } }

suite("values", ({ host, driver, open, pick, spell }) => {
  const builder = (columns) =>
    pick({
      kysely: (db) => db.selectFrom("thing").selectAll().orderBy("id"),
      drizzle: (db) => {
        const table = spell(pgTable, lite.sqliteTable)("thing", { id: spell(integer, lite.integer)(), ...columns })
        return db.select().from(table).orderBy(table.id)
      }
    })

  const json = () => spell(jsonb(), lite.text({ mode: "json" }))

  /** By filter, by builder and by SQL, each in a unit of its own. */
  const everyWay = (orm, type, columns) =>
    Promise.all([
      orm.unit((uow) => uow.find(type, inOrder)),
      orm.unit((uow) => uow.query(builder(columns)).all(type)),
      orm.unit((uow) => uow.sql("select * from thing order by id").all(type))
    ])

  test("microseconds stay stored when another field changes, or the row is rebuilt", async () => {
    const { orm, column } = await open(thing("at timestamp, name text", "'2024-01-01 12:00:01.345001', 'a'"))
    const Thing = entity({ at: Schema.Date, name: Text })
    const read = await orm.unit(async (uow) => uow.update(await uow.get(Thing, 1), { name: "b" }))
    await orm.unit((uow) => uow.save(new Thing({ ...read, name: "c" })))
    expect(await column("select at || name from thing")).toEqual(["2024-01-01 12:00:01.345001c"])
  })

  test.each(["America/New_York", "Europe/Berlin", "Asia/Tokyo"])(
    "timestamps and days hold under TZ=%s, and agree with the host",
    async (zone) => {
      const before = process.env.TZ
      process.env.TZ = zone
      onTestFinished(
        () =>
          void (before === undefined
            ? Reflect.deleteProperty(process.env, "TZ")
            : Object.assign(process.env, { TZ: before }))
      )
      const { orm, db, column } = await open(thing("at timestamp, day date, midnight date, exact timestamp"))
      const Thing = entity({ at: Schema.Date, day: Pg.Date, midnight: Schema.Date, exact: Pg.Timestamp })
      const values = {
        id: 1,
        at: new Date("2024-07-01T23:30:00.250Z"),
        day: "2024-01-01",
        midnight: new Date("2024-01-01"),
        exact: "2024-03-10 02:30:00.000001"
      }
      await orm.unit((uow) => uow.add(Thing, values))
      const columns = {
        at: timestamp(),
        day: date(),
        midnight: date({ mode: "date" }),
        exact: timestamp({ mode: "string" })
      }
      for (const [read] of await everyWay(orm, Thing, columns)) expect({ ...read }).toEqual(values)
      // The hosts themselves cannot read a time under another DateStyle.
      if (!isProduction) expect((await builder(columns)(db).execute())[0].at).toEqual(values.at)
      expect(await column("select day || ' ' || midnight from thing")).toEqual(["2024-01-01 2024-01-01"])
      await orm.unit(async (uow) => {
        expect(await uow.count(Thing, { where: { at: values.at } })).toBe(1)
        const day = isProduction ? "to_char(day, 'YYYY-MM-DD')" : "day"
        expect(await uow.sql(`select ${day} from thing where at = :at`, values).one(Pg.Date)).toBe("2024-01-01")
        await failure(uow.add(Thing, { ...values, id: 2, midnight: new Date(2024, 0, 1) }), "ValidationError")
      })
    }
  )

  test("the first century stays in the first century", async () => {
    const { orm } = await open(thing("at timestamptz", "'0001-02-03 00:00:00Z'"))
    const reads = await everyWay(orm, entity({ at: Schema.Date }), {
      at: spell(timestamp({ withTimezone: true }), lite.text())
    })
    expect(reads.map(([{ at }]) => at.getUTCFullYear())).toEqual([1, 1, 1])
  })

  test("keys 2^53 and 2^53+1 stay two, also through a relation, and never fit a number", async () => {
    const { orm } = await open(`create table thing (id bigint primary key, parent_id bigint);
      insert into thing values (9007199254740992, 9007199254740993), (9007199254740993, 9007199254740992)`)
    class Big extends Entity("thing", { fields: { id: Pg.BigInt, parentId: Pg.BigInt }, key: "id" }) {
      get parent() {
        return belongsTo(this, Big, "parentId")
      }
      get children() {
        return hasMany(this, Big, "parentId")
      }
    }
    const [low, high] = [2n ** 53n, 2n ** 53n + 1n]
    await orm.unit(async (uow) => {
      const tree = await uow.expand(await uow.getMany(Big, [low, high]), { parent: true, children: true })
      expect(tree.map(({ id, parent, children }) => [id, parent.id, children[0].id])).toEqual([
        [low, high, high],
        [high, low, low]
      ])
      const Small = entity({})
      const refusal = { _tag: "MappingError", target: "Thing", field: "id", column: "id", row: 1, expected: "number" }
      await expect(uow.find(Small)).rejects.toMatchObject(refusal)
      // A driver of SQLite's rounds the number or throws, before a query of your own is mapped.
      const inOwnQuery = spell(refusal, { message: expect.stringContaining("Cast the column to text") })
      const id = spell(bigint({ mode: "number" }), lite.integer())
      for (const read of [(uow) => uow.sql("select * from thing"), (uow) => uow.query(builder({ id }))])
        await expect(orm.unit((other) => read(other).all(Small))).rejects.toMatchObject(inOwnQuery)
    })
  })

  test("numeric keeps every digit, alone and in an array, and a number field takes only what it can hold", async () => {
    const wide = "12345678901234567890.1234567891"
    const { orm } = await open(
      thing("one numeric(30,10), many numeric(30,10)[], small numeric", `${wide}, '{${wide},NULL}', 0.10`)
    )
    const Thing = entity({ one: Pg.Numeric, many: Schema.Array(NullOr(Pg.Numeric)), small: Schema.Number })
    for (const [read] of await everyWay(orm, Thing, {
      one: numeric({ mode: "number" }),
      many: numeric().array(),
      small: numeric()
    })) {
      expect({ ...read }).toEqual({ id: 1, one: wide, many: [wide, null], small: 0.1 })
    }
    expect(
      (
        await failure(
          orm.unit((uow) => uow.find(entity({ one: Schema.Number }))),
          "MappingError"
        )
      ).message
    ).toMatch(/Pg\.Numeric/)
  })

  test("JSON strings, arrays and null, and SQL NULL, are each read and copied as stored", async () => {
    const { orm, column } = await open(thing("doc jsonb", `'"10.5"'`, "'[]'", "'[1]'", "'null'", "null", `'"{}"'`))
    const Thing = entity({ doc: NullOr(Pg.Json) })
    const reads = await everyWay(orm, Thing, { doc: json() })
    for (const read of reads) expect(read.map(({ doc }) => doc)).toEqual(["10.5", [], [1], Pg.jsonNull, null, "{}"])
    await orm.unit((uow) =>
      uow.addMany(
        Thing,
        reads[0].map(({ id, doc }) => ({ id: id + 10, doc }))
      )
    )
    expect(await column("select doc::text from thing where id > 10 order by id")).toEqual([
      '"10.5"',
      "[]",
      "[1]",
      "null",
      null,
      '"{}"'
    ])
    const plain = await orm.unit((uow) => uow.query(builder({ doc: json() })).column("doc", Schema.Json))
    expect(plain.slice(0, 3)).toEqual(["10.5", [], [1]])
  })

  test("JSON keeps the keys that its Schema does not know, and refuses what it would alter", async () => {
    const { orm, column } = await open(
      thing("doc jsonb not null", `'{"a": 1, "extra": 2}'`, `'{"a": 9007199254740993}'`)
    )
    const Thing = entity({ doc: Schema.Struct({ a: Schema.Number }) })
    await orm.unit(async (uow) => {
      const first = await uow.get(Thing, 1)
      await uow.update(first, { doc: { ...first.doc, a: 5 } })
      await failure(uow.add(Thing, { id: 3, doc: { a: Number.NaN } }), "ValidationError")
      await failure(uow.add(entity({ doc: Schema.Unknown }), { id: 3, doc: { at: new Date() } }), "ValidationError")
      expect((await failure(uow.get(Thing, 2), "MappingError")).message).toMatch(/Pg\.JsonText/)
      await failure(uow.sql("select * from thing where id = 2").one(Thing), "MappingError")
      expect((await uow.get(entity({ doc: Pg.JsonText }), 2)).doc).toBe('{"a": 9007199254740993}')
      await failure(
        uow.get(entity({ doc: Schema.Struct({ a: Schema.BooleanFromBit.pipe(Schema.NullOr) }) }), 1),
        "MappingError"
      )
    })
    expect(await column("select doc::text from thing where id = 1")).toEqual([
      spell('{"a": 5, "extra": 2}', '{"a":5,"extra":2}')
    ])
  })

  test.each([
    ["varchar(2)", Text, "ab", "abcd"],
    ["varchar(2)", Text, "😀😀", "ab  "],
    ["code", Text, "ab", "abc"],
    ["varchar(2)[]", Schema.Array(Text), ["ab"], ["abc"]],
    ["numeric(5,2)", Pg.Numeric, "1.250", "1.255"],
    ["numeric(5,2)", Schema.Number, 0.3, 0.1 + 0.2],
    ["int2", Int, 32767, 32768],
    ["int4", Schema.Number, 1, 1.5],
    ["float4", Schema.Number, 0.1, 0.123456789],
    ["timestamptz(0)", Schema.Date, new Date(1000), new Date(1500)],
    ["timestamp", Text, "2024-01-01T00:00:00Z", "2024-01-01 00:00:00+02"],
    ["date", Text, "2024-01-01", "2024-01-01 12:00"],
    ["uuid", Text, "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", "not-a-uuid"],
    ["text", Text, "fine", "nul\0"],
    ["text", Text, "😀", "\ud83d"],
    ["jsonb", Schema.Json, { a: "fine" }, { "\0": 1 }],
    ["int[][]", Schema.Array(Schema.Array(Int)), [[1]], [[]]]
  ])("a batch into %s is refused rather than cut or rounded (%#)", async (type, schema, fine, altered) => {
    const { orm, sent } = await open(spell("create domain code as varchar(2);", "") + thing(`value ${type}`))
    const Thing = entity({ value: schema })
    const insert = (...values) =>
      orm.unit((uow) =>
        uow.insertMany(
          Thing,
          values.map((value, id) => ({ id, value }))
        )
      )
    expect(await failure(insert(fine, altered), "ValidationError")).toMatchObject({
      entity: "Thing",
      field: "value",
      column: "value"
    })
    expect(sent()).toEqual([])
    expect(await insert(fine, fine)).toHaveLength(2)
  })

  // Under another DateStyle, the remedy is another.
  test.skipIf(isProduction)("a value that an untracked target would get altered fails with the remedy", async () => {
    const { orm } = await open(thing("at timestamptz", "'2024-01-01 00:00:00.000001Z'"))
    const Thing = mapped(entity({ at: Pg.Timestamptz }), { tracked: false })
    const outcome = await orm.unit((uow) => uow.sql("select * from thing").one(Thing)).catch((error) => error)
    // Only Drizzle's driver settings leave a timestamp as text.
    expect(outcome.at ?? outcome.message).toMatch(
      /^2024-01-01T00:00:00\.000001Z$|lost its microseconds.*Cast the column to text/
    )
    expect((await orm.unit((uow) => uow.sql("select id, at::text from thing").one(Thing))).at).toBe(
      "2024-01-01T00:00:00.000001Z"
    )
  })

  test("NULL needs a nullable field, or a default for it, which filters then know", async () => {
    const { orm } = await open(thing("name text", "'a'", "null"))
    await orm.unit(async (uow) => {
      expect(await failure(uow.find(entity({ name: Text }), inOrder), "MappingError")).toMatchObject({
        row: 2,
        expected: "string",
        found: "NULL"
      })
      expect(await uow.find(entity({ name: Text }, { ifNull: { name: "" } }), { where: { name: "" } })).toMatchObject([
        { id: 2, name: "" }
      ])
    })
  })

  test("text stays text, in values, JSON keys and names", async () => {
    const texts = ["'", '"', "$1", ":x", "\\", "%", "😀", "__proto__", "?", "a.b", "x as y", "*/ --"]
    const quoted = texts.map((name) => `"${name.replaceAll('"', '""')}" text`)
    const { orm, client } = await open(`create table "it's ""odd""" (id int primary key, doc jsonb, ${quoted})`)
    const fields = Object.fromEntries(texts.map((_, index) => [`f${index}`, Text]))
    const columns = Object.fromEntries(texts.map((name, index) => [`f${index}`, name]))
    class Odd extends Entity(`it's "odd"`, { fields: { id: Int, doc: Schema.Json, ...fields }, key: "id", columns }) {}
    const doc = Object.fromEntries(texts.map((name) => [name, { [name]: name }]))
    await orm.unit(async (uow) => {
      const blank = Object.fromEntries(Object.keys(fields).map((name) => [name, ""]))
      await uow.updateMany(
        await uow.insertMany(
          Odd,
          [1, 2].map((id) => ({ id, doc: {}, ...blank }))
        ),
        { doc, ...columns }
      )
    })
    // Neon, libSQL, early versions of pg, postgres.js 3, and Drizzle 1.0 on any postgres.js lose a column `__proto__` when they make the row.
    const probe = 'select 1 as "__proto__"'
    const probed = spell(
      async () => (await client.query(probe)).rows[0],
      async () => (client.prepare ? client.prepare(probe).all([]) : (await client.execute(probe)).rows)[0]
    )
    const losesName =
      driver === "postgres.js"
        ? isPostgresJs3(driver) || (host === "drizzle" && isDrizzleOne)
        : driver !== "bun" && !Object.hasOwn(await probed(), "__proto__")
    await orm.unit(async (uow) => {
      const found = await uow.find(Odd, {
        where: { ...columns, f5: Where.like("\\%") },
        orderBy: { f1: "asc", id: "asc" }
      })
      expect(found.map((it) => ({ ...it }))).toEqual([1, 2].map((id) => ({ id, doc, ...columns })))
      expect(Object.keys(found[0].doc)).toContain("__proto__")
      const handwritten = uow.sql(`select * from "it's ""odd""" where id = 1`).one(Odd)
      if (losesName) expect((await failure(handwritten, "MappingError")).column).toBe("__proto__")
      else expect(await handwritten).toBe(found[0])
      await failure(uow.find(Odd, { where: { f0: "\0" } }), "ValidationError")
    })
  })
})

suite("keys", ({ open, spell }) => {
  const keyed = (schema) => class Keyed extends Entity("thing", { fields: { id: schema, n: Int }, key: "id" }) {}

  test("binary and composite keys that look alike are different objects", async () => {
    const { orm } = await open(`create table thing (id ${spell("bytea", "blob")} primary key, n int);
      insert into thing values ${spell("('\\xfe', 1), ('\\xff', 2)", "(x'fe', 1), (x'ff', 2)")};
      create table pair (a text, b text, primary key (a, b)); insert into pair values ('x', 'y,z'), ('x,y', 'z')`)
    class Pair extends Entity("pair", { fields: { a: Text, b: Text }, key: ["a", "b"] }) {}
    await orm.unit(async (uow) => {
      expect(
        (await uow.getMany(keyed(Pg.Bytes), [Uint8Array.of(0xff), Uint8Array.of(0xfe)])).map(({ n }) => n)
      ).toEqual([2, 1])
      expect(new Set(await uow.find(Pair)).size).toBe(2)
    })
  })

  test.each([
    [
      "uuid",
      Text,
      "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
      "A0EEBC999C0B4EF8BB6D6BB9BD380A11",
      "b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
    ],
    ["numeric", Pg.Numeric, "1.50", "15e-1", "2"],
    [spell("char(4)", "text collate rtrim"), Text, "ab", "ab ", "cd"],
    [
      "timestamptz",
      Pg.Timestamptz,
      "2024-01-01T00:00:00.000001Z",
      "2024-01-01 02:00:00.000001+02",
      "2024-01-01T00:00:00.000002Z"
    ],
    ["interval", Pg.Interval, "1 day", "24 hours", "2 days"]
  ])(
    "spellings of a %s key that the database holds equal are one object",
    async (type, schema, stored, respelt, other) => {
      const { orm, column } = await open(
        `create table thing (id ${type} primary key, n int); insert into thing values ('${stored}', 1), ('${other}', 2)`
      )
      const Keyed = keyed(schema)
      await orm.unit(async (uow) => {
        const [first, second, third] = await uow.getMany(Keyed, [respelt, other, stored])
        expect([first.n, second.n]).toEqual([1, 2])
        expect(third).toBe(first)
        await uow.updateMany([first, second], { n: 7 })
        expect((await uow.get(Keyed, respelt)).n).toBe(7)
      })
      expect(await column("select n from thing")).toEqual([7, 7])
    }
  )

  test("a key that is not unique, or that a Date would cut, is refused", async () => {
    const { orm } = await open(
      `create table thing (id timestamptz, n int);
      insert into thing values ('2024-01-01T00:00:00.000001Z', 1), ('2024-01-01T00:00:00.000001Z', 1)`
    )
    await orm.unit(async (uow) => {
      expect((await failure(uow.find(keyed(Schema.Date)), "MappingError")).message).toMatch(/microseconds/)
      await failure(uow.sql("select * from thing").all(keyed(Schema.Date)), "MappingError")
      expect((await failure(uow.get(keyed(Pg.Timestamptz), "2024-01-01T00:00:00.000001Z"), "MappingError")).found).toBe(
        "several"
      )
    })
  })
})

suite(
  "a case-insensitive key",
  ({ open, spell }) => {
    test("is one object under every spelling", async () => {
      const loose = "create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);"
      const { orm } = await open(`${spell(loose, "")}
        create table thing (id text collate ${spell("loose", "nocase")} primary key); insert into thing values ('Ann'), ('Bob')`)
      const Named = entity({ id: Text })
      await orm.unit(async (uow) => {
        const [ann, bob, again] = await uow.getMany(Named, ["ANN", "bob", "ann"])
        expect([ann.id, bob.id]).toEqual(["Ann", "Bob"])
        expect(again).toBe(ann)
      })
    })
  },
  { driver: [...serverDrivers, ...Object.keys(sqliteDrivers)] }
)

class Money {
  readonly #cents: number
  constructor(cents: number) {
    this.#cents = cents
  }
  get cents() {
    return this.#cents
  }
}

const MoneyType = Schema.instanceOf(Money)
const convert = (from, to, decode, encode) =>
  from.pipe(Schema.decodeTo(to, SchemaTransformation.transform({ decode, encode })))
const MoneyFromCents = convert(
  Int,
  MoneyType,
  (cents) => new Money(cents),
  (money) => money.cents
)
const YesNo = convert(
  Schema.Literals(["Y", "N"]),
  Schema.Boolean,
  (letter) => letter === "Y",
  (flag) => (flag ? "Y" : "N")
)

suite("converters", ({ open, spell }) => {
  test("on a field work both ways, in filters and as the key", async () => {
    const { orm, sent, rows } = await open(
      `create table thing (id numeric primary key, at timestamptz, price int); insert into thing values (1.50, '2024-01-01T00:00:00.000Z', 5)`
    )
    const Thing = entity({ id: Schema.BigDecimalFromString, at: Schema.DateTimeUtcFromDate, price: MoneyFromCents })
    await orm.unit(async (uow) => {
      const found = await uow.get(Thing, BigDecimal.fromStringUnsafe("1.5"))
      expect(DateTime.formatIso(found.at)).toBe("2024-01-01T00:00:00.000Z")
      expect((await uow.find(Thing, { where: { price: Where.lt(new Money(6)), at: found.at } }))[0]).toBe(found)
      await uow.update(found, { at: DateTime.makeUnsafe("2024-01-01") })
      await uow.flush()
      expect(verbs(sent())).toEqual(["select", "select"])
      await uow.update(found, { price: new Money(9) })
    })
    expect(await rows("select price from thing")).toEqual([{ price: 9 }])
  })

  test("registered once apply wherever their types match", async () => {
    const converters = [MoneyFromCents, YesNo]
    // SQLite has no arrays, so there is a single tip there.
    const { orm, ormOn, rows } = await open(
      thing(
        `price int, tips ${spell("int[]", "int")}, legacy char(1), modern bool`,
        `5, '${spell("{1,2}", "2")}', 'Y', false`
      ),
      { converters }
    )
    const Thing = entity({
      price: NullOr(MoneyType),
      tips: spell(Schema.Array(MoneyType), MoneyType),
      legacy: Schema.Boolean,
      modern: Schema.Boolean
    })
    await orm.unit(async (uow) => {
      const [found] = await uow.find(Thing, { where: { legacy: true, price: new Money(5) } })
      expect([found.price.cents, spell(found.tips[1], found.tips).cents, found.legacy, found.modern]).toEqual([
        5,
        2,
        true,
        false
      ])
      const { total } = await uow
        .sql("select price + :extra as total from thing", { extra: new Money(2) })
        .one(Schema.Struct({ total: MoneyType }))
      expect(total.cents).toBe(7)
      expect(await uow.sql("select id from thing where legacy = :legacy and price = :price", found).one(Int)).toBe(1)
      await uow.update(found, { price: null, tips: spell([new Money(3)], new Money(3)), legacy: false })
    })
    expect(await rows("select price, tips, legacy from thing")).toEqual([
      { price: null, tips: spell([3], 3), legacy: "N" }
    ])
    await failure(
      ormOn(undefined, { converters: [] }).unit((uow) => uow.find(Thing)),
      "SchemaMismatch"
    )
  })
})
