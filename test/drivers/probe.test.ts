// Drivers that Rowbound does not know. Each is node-postgres on a real server, with one habit added.
import { drizzle as drizzleOnProxy } from "drizzle-orm/pg-proxy"
import { Schema } from "effect"
import { Kysely, PostgresDialect } from "kysely"
import pg from "pg"
import { Entity, Pg } from "rowbound"
import { rowbound as onDrizzle } from "rowbound/drizzle"
import { rowbound } from "rowbound/kysely"
import { expect, test } from "vitest"
import { drivers } from "../support/drivers.ts"
import { library, Tag } from "../support/library.ts"
import { failure } from "../support/suite.ts"

const same = (value) => value

async function open({ parameter = same, row = same }) {
  const database = await drivers.pg()
  await database.exec(library)
  const connect = async () => {
    const client = await database.client.connect()
    const query = async (text, values) => {
      const result = await client.query(text, values.map(parameter))
      return { ...result, rows: result.rows.map(row) }
    }
    return { query, release: () => client.release() }
  }
  return { ...database, orm: rowbound(new Kysely({ dialect: new PostgresDialect({ pool: { connect } }) })) }
}

const eachValue = (change) => (row) => Object.fromEntries(Object.entries(row).map(([name, it]) => [name, change(it)]))
const onText = (change) => (value) => (typeof value === "string" ? change(value) : value)

test.each([
  [
    "makes numbers of numeric text",
    { parameter: onText((it) => (/^[\d.]+$/.test(it) ? Number(it) : it)) },
    /alters parameters of type int8, numeric/
  ],
  ["binds empty text as NULL", { parameter: (it) => (it === "" ? null : it) }, /alters parameters of type text/],
  ["binds bytes as their text", { parameter: (it) => it?.toString() ?? null }, /alters parameters of type bytea/],
  ["throws on a NULL parameter", { parameter: (it) => it.valueOf() }, /threw TypeError: .*null/],
  ["gives rows as arrays", { row: Object.values }, /rows are not objects/],
  ["gives NULL as undefined", { row: eachValue((it) => it ?? undefined) }, /NULL as null/],
  ["trims text", { row: eachValue(onText((it) => it.trim())) }, /alters the text of a result/]
])("a driver that %s is refused before it writes", async (_, habit, words) => {
  const { orm, rows } = await open(habit)
  const before = await rows("table tag")
  for (const body of [(uow) => uow.add(Tag, { label: "new" }), (uow) => uow.sql("delete from tag").execute()])
    expect((await failure(orm.unit(body), "DefinitionError")).message).toMatch(words)
  expect(await rows("table tag")).toEqual(before)
})

test("a result of an unknown shape is refused", async () => {
  const { client } = await drivers.pg()
  const db = drizzleOnProxy(async (text, values) => ({ rows: { records: (await client.query(text, values)).rows } }))
  const { message } = await failure(
    onDrizzle(db).unit((uow) => uow.count(Tag)),
    "DefinitionError"
  )
  expect(message).toMatch(/neither an array of rows nor/)
})

test("a TypeError that comes later is named, without the values that its message may hold", async () => {
  const parameter = (value) => {
    if (value === "secret") throw new TypeError(`Cannot bind ${value}`)
    return value === "other" ? value.no.such : value
  }
  const { orm } = await open({ parameter })
  const messageFor = async (value) =>
    (
      await failure(
        orm.unit((uow) => uow.sql("select $1::text", [value]).execute()),
        "QueryError"
      )
    ).message
  expect(await messageFor("secret")).toMatch(/throw a TypeError\. See/)
  expect(await messageFor("other")).toMatch(/TypeError \(.*undefined/)
})

test("the user's own parsers for plain types are passed by", async () => {
  const { BOOL, INT4, UUID } = pg.types.builtins
  const parsers = { [BOOL]: () => "yes", [INT4]: (text) => -text, [UUID]: (text) => text.toUpperCase() }
  const { client, exec } = await drivers.pg({
    types: { getTypeParser: (oid) => parsers[oid] ?? pg.types.getTypeParser(oid) }
  })
  const row = { id: "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", n: 5, b: false }
  await exec(`create table x (id uuid primary key, n int, b bool); insert into x values ('${row.id}', 5, false)`)
  class X extends Entity("x", { fields: { id: Pg.Uuid, n: Schema.Int, b: Schema.Boolean }, key: "id" }) {}
  const orm = rowbound(new Kysely({ dialect: new PostgresDialect({ pool: client }) }))
  expect({ ...(await orm.unit((uow) => uow.get(X, row.id))) }).toEqual(row)
})
