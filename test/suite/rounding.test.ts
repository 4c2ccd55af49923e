import { Schema } from "effect"
import { embedded, Pg } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { failure, suite } from "../support/suite.ts"

const { Int, String: Text } = Schema

/** A type, a value that it would alter, and one that it holds. */
const cases = [
  ["money", "1.005", "1.01"],
  ["interval day", "1 day 02:00:00", "1 day"],
  ["interval hour to minute", "01:02:03", "01:02:00"],
  ["interval(0)", "1.6 seconds", "2 seconds"],
  ["interval(0)", "600 milliseconds", "3 minutes"],
  ["interval(1)", "0.001 hours", "1.5 seconds"],
  ['"char"', "abc", "a"],
  ["float8", "0.12345678901234567890123", "0.125"],
  ["real", "0.1234567891", "0.1"],
  ["real", "300000.13", "300000.12"],
  ["interval", "1.04 years", "1.5 days"],
  ["interval", "1.5 days 00:00:00.1234567", "00:00:00.123456"],
  ["numeric(5,2)[]", " [0:0]={1.005}", "[0:2]={1.01, 2,null}"],
  ["date", "2024-01-01 00:00:01+00", "2024-01-01 00:00:00+00"],
  ["timestamp", "2024-01-01 10:00:00 +02", "2024-01-01 10:00:00"],
  ["time", "10:00:00 PST", "10:00:00"],
  ["time(0)", "10:00:00.6", "10:00:01"],
  ["numeric(5,2)[]", "{1.005}", "{1.01}"]
]

suite("values that the server would round", ({ open, spell }) => {
  test("text is refused when its column would alter it", async () => {
    const { orm } = await open(
      cases.map(([type], at) => `create table t${at} (id int primary key, v ${type})`).join(";")
    )
    for (const [at, [type, altered, held]] of cases.entries()) {
      class Cell extends entity(`t${at}`, { id: Int, v: Text }) {}
      const insert = (v) => orm.unit((uow) => uow.insert(Cell, { id: 1, v }))
      expect((await failure(insert(altered), "ValidationError")).field, type).toBe("v")
      expect((await insert(held)).id).toBe(1)
    }
  })

  test("a forward reference is checked against the column that receives it", async () => {
    const { orm, column } = await open(
      `create table quote (id int primary key, v numeric(10, 4));
      create table bill (id int primary key, v ${spell("numeric(10, 2)", "int")})`
    )
    class Quote extends entity("quote", { id: Int, v: Pg.Numeric }) {}
    class Bill extends entity("bill", { id: Int, v: Pg.Numeric }) {}
    const bill = (v) =>
      orm.unit(async (uow) => uow.add(Bill, { id: 1, v: (await uow.add(Quote, { id: 1, v })).ref("v") }))
    await failure(bill("1.2345"), "ValidationError")
    await bill(spell("1.23", "2"))
    expect(await column("select v::text from bill")).toEqual([spell("1.23", 2)])
  })

  test("a forward reference is not converted between kinds of time", async () => {
    const { orm } = await open(
      `create table day (id int primary key, at ${spell("date", "int")});
      create table instant (id int primary key, at ${spell("timestamptz", "int")})`,
      spell({}, { dateColumns: { "day.at": "seconds", "instant.at": "milliseconds" } })
    )
    class Day extends entity("day", { id: Int, at: Schema.Date }) {}
    class Instant extends entity("instant", { id: Int, at: Schema.Date }) {}
    const copy = async (uow) =>
      uow.add(Instant, { id: 1, at: (await uow.add(Day, { id: 1, at: new Date("2024-01-01Z") })).ref("at") })
    await failure(orm.unit(copy), "ValidationError")
  })

  test("a Date inside an embedded object keeps its microseconds when a sibling changes", async () => {
    const { orm, column } = await open(`create table doc (id int primary key, audit_at timestamptz, audit_by text);
      insert into doc values (1, '2024-01-01 12:00:01.345001Z', 'a')`)
    class Doc extends entity("doc", { id: Int, audit: embedded(Schema.Struct({ at: Schema.Date, by: Text })) }) {}
    await orm.unit(async (uow) => {
      const doc = await uow.get(Doc, 1)
      await uow.update(doc, { audit: { ...doc.audit, by: "b" } })
    })
    const microseconds = spell("to_char(audit_at, 'US')", "substr(audit_at, 21, 6)")
    expect(await column(`select audit_by || ${microseconds} from doc`)).toEqual(["b345001"])
  })

  test("rows with a composite type are written in one batch", async () => {
    const { orm, column } = await open(
      "create type pair as (x text, y text); create table t (id int primary key, p pair)"
    )
    class Holder extends entity("t", { id: Int, p: Text }) {}
    await orm.unit((uow) =>
      uow.insertMany(Holder, [
        { id: 1, p: "(a,b)" },
        { id: 2, p: "(c,d)" }
      ])
    )
    expect(await column("select (p).y from t order by id")).toEqual(["b", "d"])
  })
})
