import { relations, sql } from "drizzle-orm"
import { pgTable, serial } from "drizzle-orm/pg-core"
import { blob, customType, integer, numeric, real, sqliteTable, sqliteView, text } from "drizzle-orm/sqlite-core"
import { Schema } from "effect"
import { Where } from "rowbound"
import { fromTable } from "rowbound/drizzle/sqlite"
import { expect, test } from "vitest"
import { collect, failure } from "../support/suite.ts"
import { plain, sqliteSuite } from "./support.ts"

const hex = customType({
  dataType: () => "blob",
  toDriver: (value) => Buffer.from(value, "hex"),
  fromDriver: (value) => Buffer.from(value).toString("hex")
})

const list = customType({ dataType: () => "json", toDriver: JSON.stringify, fromDriver: JSON.parse })

/** Each column with two values. */
const modes = {
  whole: [integer(), 7, -1],
  flag: [integer({ mode: "boolean" }), true, false],
  seconds: [integer({ mode: "timestamp" }), new Date(1_700_000_000_000), new Date(-1_000)],
  milliseconds: [integer({ mode: "timestamp_ms" }), new Date(1_700_000_000_123), new Date(0)],
  double: [real(), 0.1 + 0.2, 2],
  words: [text(), "1", "{}"],
  choice: [text({ enum: ["a", "b"] }), "a", "b"],
  document: [text({ mode: "json" }), { a_b: [1, "é"] }, "[1]"],
  bytes: [blob({ mode: "buffer" }), Buffer.from([0, 255]), Buffer.from([49])],
  packed: [blob({ mode: "json" }), { a: "é😀" }, 5],
  huge: [blob({ mode: "bigint" }), 10n ** 30n, -1n],
  decimal: [numeric(), "1.25", "3"],
  amount: [numeric({ mode: "number" }), 1.25, 3],
  count: [numeric({ mode: "bigint" }), 12n, -3n],
  token: [hex(), "00ff", "31"],
  tags: [list(), ["a"], { b: 1 }]
}

const names = Object.keys(modes)
const pick = (index: number) => Object.fromEntries(names.map((name) => [name, modes[name][index]]))
const things = sqliteTable("thing", { id: integer().primaryKey(), ...pick(0) })
const ddl = `create table thing (id integer primary key, ${names.map((name) => `${name} ${things[name].getSQLType()}`)})`
const samples = [pick(1), pick(2), Object.fromEntries(names.map((name) => [name, null]))]
const withoutKeys = (rows) => rows.map(({ id: _, ...row }) => row)

class Thing extends fromTable(things) {}

sqliteSuite(
  "Drizzle's column modes",
  ({ open }) => {
    test("each is stored exactly as Drizzle stores it, and read as Drizzle reads it", async () => {
      const { orm, db, rows, toEntities } = await open(ddl, { dates: undefined })
      await orm.verify([Thing])
      await db.insert(things).values(samples)
      await orm.unit(async (uow) => {
        await uow.insertMany(Thing, samples)
        for (const sample of samples) await uow.insert(Thing, sample)
        const changed = await uow.insertMany(Thing, [samples[1], samples[0], samples[0]])
        for (const [index, thing] of changed.entries()) await uow.update(thing, samples[index])
      })
      const stored = await rows(`select ${names.map((name) => `quote(${name}) as ${name}`)} from thing order by id`)
      const fourTimes = (items) => [items, items, items, items].flat()
      expect(stored).toEqual(fourTimes(stored.slice(0, 3)))
      const all = (on) => on.select().from(things).orderBy(things.id)
      for (const read of [
        (uow) => uow.find(Thing, { orderBy: { id: "asc" } }),
        (uow) => uow.query(all).all(Thing),
        (uow) => uow.query(all).all(plain),
        (uow) => collect(uow.query(all).stream(Thing, { fetchSize: 5 })),
        (uow) => uow.sql("select * from thing order by id").all(Thing),
        () => Promise.resolve(all(db)).then(toEntities(Thing))
      ])
        expect(withoutKeys(await orm.unit(read))).toEqual(fourTimes(samples))
      for (const name of names) {
        const where = { [name]: Where.in([samples[0][name]]) }
        expect([name, await orm.unit((uow) => uow.count(Thing, { where }))]).toEqual([name, 4])
      }
    })

    test("what Drizzle would alter is refused", async () => {
      const { orm, exec } = await open(ddl)
      await failure(
        orm.unit((uow) => uow.add(Thing, { seconds: new Date(1_500) })),
        "ValidationError"
      )
      await failure(
        orm.unit((uow) => uow.add(Thing, { decimal: "0.12345678901234567890" })),
        "ValidationError"
      )
      await failure(
        orm.unit((uow) => uow.find(Thing, { orderBy: { huge: "asc" } })),
        "ValidationError"
      )
      await exec("insert into thing (id, flag) values (1, 2)")
      await failure(
        orm.unit((uow) => uow.get(Thing, 1)),
        "MappingError"
      )
      await failure(
        orm.unit((uow) => uow.query((db) => db.select().from(things)).all(Thing)),
        "MappingError"
      )
    })

    test("defaults and hooks come from the table, and their Dates are cut as Drizzle cuts them", async () => {
      const { orm, rows } = await open("create table t (id integer primary key, n int, s text, made int, seen int)")
      const table = sqliteTable("t", {
        id: integer().primaryKey(),
        n: integer().default(5),
        s: text().default(sql`upper('a')`),
        made: integer({ mode: "timestamp" }).$defaultFn(() => new Date(1_999)),
        seen: integer({ mode: "timestamp" }).$onUpdate(() => new Date(2_999))
      })
      class T extends fromTable(table) {}
      await orm.unit((uow) => uow.addMany(T, [{}, { n: 6, s: "b" }]))
      expect(await rows("select * from t")).toEqual([
        { id: 1, n: 5, s: "A", made: 1, seen: 2 },
        { id: 2, n: 6, s: "b", made: 1, seen: 2 }
      ])
    })

    test("a number that a relational query may have altered in its JSON is refused", async () => {
      const parts = sqliteTable("part", { id: integer().primaryKey(), up: integer(), n: numeric({ mode: "bigint" }) })
      const links = relations(parts, ({ one }) => ({
        parent: one(parts, { fields: [parts.up], references: [parts.id] })
      }))
      const tables =
        "create table part (id integer primary key, up int, n numeric); insert into part values (1, 1, 9007199254740993)"
      const { orm } = await open(tables, { hostConfig: { schema: { parts, links } } })
      const nested = (db) => db.query.parts.findMany({ columns: {}, with: { parent: { columns: { n: true } } } })
      const target = Schema.Struct({ parent: Schema.Struct({ n: Schema.BigInt }) })
      await failure(
        orm.unit((uow) => uow.query(nested).all(target)),
        "MappingError"
      )
    })

    test("a view is read-only, and a table of another dialect is refused", async () => {
      const { orm } = await open("create view one as select 1 as id")
      class One extends fromTable(sqliteView("one", { id: integer().notNull() }).existing(), { key: "id" }) {}
      expect({ ...(await orm.unit((uow) => uow.get(One, 1))) }).toEqual({ id: 1 })
      await failure(
        orm.unit((uow) => uow.add(One, { id: 2 })),
        "ValidationError"
      )
      expect(() => fromTable(pgTable("t", { id: serial().primaryKey() }))).toThrow("rowbound/drizzle.")
    })
  },
  { host: ["drizzle"] }
)
