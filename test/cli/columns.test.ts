import { describe, expect, it } from "vitest"
import { failure } from "../support/suite.ts"
import { database, generated, hostNames } from "./support.ts"

/** A column's type, its Schema, and a value that must come back as it went in. */
const samples: ReadonlyArray<readonly [string, string, unknown]> = [
  ["smallint", "Schema.Int", -32768],
  ["oid", "Schema.Int", 4294967295],
  ["bigint", "Pg.BigInt", 9223372036854775807n],
  ["numeric", "Pg.Numeric", "12345678901234567890.1234567890"],
  ["real", "Pg.Float", Number.NaN],
  ["double precision", "Pg.Float", 0.1],
  ["boolean", "Schema.Boolean", false],
  ["char(3)", "Schema.String", "ab "],
  ["uuid", "Pg.Uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
  ["date", "Pg.Date", "2024-05-06"],
  ["time", "Pg.Time", "07:08:09.123456"],
  ["timetz", "Pg.Time", "07:08:09+02"],
  ["timestamp", "Schema.Date", new Date("2024-05-06T07:08:09.123Z")],
  ["timestamptz", "Schema.Date", new Date("2024-05-06T07:08:09.123Z")],
  ["interval", "Pg.Interval", "1 year 2 mons 03:04:05"],
  ["bytea", "Pg.Bytes", new Uint8Array([0, 255])],
  ["json", "Pg.Json", "10.5"],
  ["jsonb", "Pg.Json", { snake_key: [null] }],
  ["inet", "Schema.String", "192.0.2.1"],
  ["int4range", "Schema.String", "[1,5)"],
  ["point", "Schema.String", "(1,2)"],
  ["pair", "Schema.String", "(1,x)"],
  ["positive", "Schema.Int", 3],
  ["mood", "Mood", "sad"],
  ["feeling", "Mood", "glad"],
  ["mood[]", "Schema.Array(Mood)", ["glad", "sad"]],
  ["text[]", "Schema.Array(Schema.String)", ["a,b", "NULL"]],
  ["bigint[]", "Schema.Array(Pg.BigInt)", [9007199254740993n]],
  ["numeric[]", "Schema.Array(Pg.Numeric)", ["0.10"]],
  ["jsonb[]", "Schema.Array(Pg.Json)", [{ a: 1 }]],
  ["box[]", "Schema.String", "{(1,1),(0,0);(2,2),(0,0)}"]
]

const columns = (constraint: string) => samples.map(([type], index) => `c${index} ${type} ${constraint}`).join(", ")

const ddl = `
  create type mood as enum ('glad', 'sad');
  create type pair as (a int, b text);
  create domain feeling as mood;
  create domain positive as int check (value > 0);
  create table required (id int primary key, ${columns("not null")});
  create table optional (id int primary key, ${columns("")});
  create table reading (at timestamptz, local timestamp, primary key (at, local));
  create table remark (id int primary key, at timestamptz, local timestamp, foreign key (at, local) references reading);
  create table item (
    id int generated always as identity primary key, stock int not null default 5,
    twice int not null generated always as (stock * 2) stored, version bigint not null);
  create table country (name text unique, code text not null unique);`

describe.each(hostNames)("generated fields, on %s", (host) => {
  it("hold every type, and NULL", async () => {
    const { exported, source, orm } = await generated(host, ddl)
    for (const [index, [, schema]] of samples.entries()) {
      expect(source).toContain(` c${index}: ${schema}`)
      expect(source).toContain(` c${index}: Schema.NullOr(${schema})`)
    }
    const full = { id: 1, ...Object.fromEntries(samples.map(([, , value], index) => [`c${index}`, value])) }
    const empty = { id: 2, ...Object.fromEntries(samples.map((_, index) => [`c${index}`, null])) }
    for (const [type, values] of [
      [exported.Required, full],
      [exported.Optional, full],
      [exported.Optional, empty]
    ]) {
      await orm.unit((uow) => uow.insert(type, values))
      expect({ ...(await orm.unit((uow) => uow.get(type, values.id))) }).toEqual(values)
    }
  })

  it("keep the microseconds of keys and foreign keys", async () => {
    const { exported, orm } = await generated(host, ddl)
    const key = { at: "2024-05-06T07:08:09.123456Z", local: "2024-05-06 07:08:09.654321" }
    await orm.unit(async (uow) => {
      await uow.insert(exported.Reading, key)
      await uow.insert(exported.Remark, { id: 1, ...key })
    })
    expect({ ...(await orm.unit(async (uow) => uow.load((await uow.get(exported.Remark, 1)).reading))) }).toEqual(key)
  })

  it("leave defaults to the database, and check the version", async () => {
    const { exported, orm } = await generated(host, ddl)
    const item = await orm.unit((uow) => uow.insert(exported.Item, {}))
    expect({ ...item }).toEqual({ id: 1, stock: 5, twice: 10, version: 1n })
    await orm.unit((uow) => uow.update(item, { stock: 6 }))
    await failure(
      orm.unit((uow) => uow.update(item, { stock: 7 })),
      "VersionConflict"
    )
  })

  it("take a unique NOT NULL column for a missing primary key", async () => {
    const { exported, orm } = await generated(host, ddl)
    await orm.unit((uow) => uow.insert(exported.Country, { code: "pt", name: "Portugal" }))
    expect(await orm.unit((uow) => uow.get(exported.Country, "pt"))).toMatchObject({ name: "Portugal" })
  })
})

it("reports all that it skips", async () => {
  const { generate } = await database(`
    create table event (id int primary key) partition by range (id);
    create table event_low partition of event for values from (0) to (10);
    create table keyless (id int unique, code text not null);
    create unique index on keyless (code) where id > 0;
    create table note (id int primary key, keyless_id int references keyless (id), version text not null);
    create table release (name text, version int, primary key (name, version));
    create view recent as select * from note`)
  const { code, stdout, stderr } = await generate()
  expect([code, stdout.match(/(?<=class )\w+/g)]).toEqual([0, ["Event", "Note", "Release"]])
  expect(stdout).not.toContain('version: "')
  expect(stderr.match(/^.+?(?=:)/gm)).toEqual([
    'Skipped "event_low"',
    'Skipped "keyless"',
    'Skipped "recent"',
    'Skipped the version check of "note"',
    'Skipped the version check of "release"',
    'Skipped the foreign key "note_keyless_id_fkey" of "note"'
  ])
})
