import { setTimeout as sleep } from "node:timers/promises"
import { Schema } from "effect"
import { Entity, Pg } from "rowbound"
import { expect, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { entity } from "../support/entity.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const items = `create table item (id serial primary key, sku text not null unique, name text not null, note text, version int not null);
  insert into item (sku, name, note, version) values ('a', 'Anvil', 'heavy', 1), ('b', 'Bell', null, 5)`

class Item extends Entity("item", {
  fields: {
    id: Schema.Int,
    sku: Schema.String,
    name: Schema.String,
    note: Schema.NullOr(Schema.String),
    version: Schema.Int
  },
  key: "id",
  generated: ["id"],
  version: "version"
}) {}

coreSuite("upsert", ({ open, driver, sqlite, spell }) => {
  test("on a unique constraint inserts, updates what differs, and raises the version, in three statements", async () => {
    const { orm, sent } = await open(items)
    await orm.unit(async (uow) => {
      const rows = [
        { sku: "d", name: "Drum" },
        { sku: "a", name: "Axe" },
        { sku: "b", name: "Bell" },
        { sku: "c", name: "Cup" }
      ]
      const stored = await uow.upsertMany(Item, rows, { on: "sku" })
      expect(stored.map(({ sku, name, note, version }) => [sku, name, note, version])).toEqual([
        ["d", "Drum", null, 1],
        ["a", "Axe", "heavy", 2],
        ["b", "Bell", null, 5],
        ["c", "Cup", null, 1]
      ])
      expect(await uow.get(Item, 1)).toBe(stored[1])
      expect((await uow.changes()).map(({ kind }) => kind)).toEqual(["insert", "insert", "update"])
    })
    expect(verbs(sent())).toEqual(["select", "insert item", "update item"])
  })

  test("of one row writes only what differs, as an upsert of several does", async () => {
    const row = `'a', 1.50, 2.50, '2024-01-01 00:00:00.000123Z', '{"b": 1, "a": 1.0}', 'null', ${spell("'\\x00'", "x'00'")}, '2020-01-01T00:00:00.000Z', 1`
    const { orm, exec, column, sent } = await open(`create table x (id int primary key, name text, exact numeric(5, 2),
      rough numeric(5, 2), at timestamptz, doc jsonb, hole jsonb, bytes ${spell("bytea", "blob")}, updated timestamptz not null, version int not null)`)
    const fields = {
      name: Schema.String,
      exact: Pg.Numeric,
      rough: Schema.Number,
      at: Schema.Date,
      doc: Schema.Unknown,
      hole: Schema.Unknown,
      bytes: Pg.Bytes
    }
    class X extends Entity("x", {
      fields: {
        id: Schema.Int,
        ...Object.fromEntries(Object.entries(fields).map(([name, it]) => [name, Schema.NullOr(it)])),
        updated: Schema.Date,
        version: Schema.Int
      },
      key: "id",
      version: "version",
      timestamps: { updated: "updated" }
    }) {}
    const same = {
      name: "a",
      exact: "1.50",
      rough: 2.5,
      at: new Date("2024-01-01Z"),
      doc: { a: 1, b: 1 },
      hole: null,
      bytes: Uint8Array.of(0)
    }
    const patches = [
      {},
      { name: "A" },
      { name: null },
      { name: "B", updated: new Date("2020-01-01Z") },
      { exact: "1.5" },
      { rough: 3 },
      { at: new Date(0) },
      { doc: [] },
      { hole: 1 },
      { bytes: Uint8Array.of(1) }
    ]
    for (const patch of patches) {
      await exec(`delete from x; insert into x select id, ${row} from generate_series(1, 3) id`)
      const upsert = (ids) =>
        orm.unit(async (uow) => {
          const [{ id, updated, ...stored }] = await uow.upsertMany(
            X,
            ids.map((id) => ({ id, ...same, ...patch }))
          )
          const [change] = await uow.changes()
          return [stored, updated.getFullYear(), change?.before.version, change?.after.version]
        })
      const ofSeveral = await upsert([2, 3])
      const sentForSeveral = verbs(sent())
      expect(await upsert([1])).toEqual(ofSeveral)
      expect(verbs(sent())).toEqual(spell("updated" in patch ? ["select", "update x"] : ["with"], sentForSeveral))
      const stored = "name, exact, rough, at, doc, hole::text, bytes, updated > '2021-01-01', version from x"
      const distinct = spell(
        `select count(distinct to_jsonb(x)::text)::int from (select ${stored}) x`,
        `select count(*) from (select distinct ${stored})`
      )
      expect(await column(distinct)).toEqual([1])
    }
  })

  test("of one row that cannot be read leaves it as it was, and the unit usable", async () => {
    const { orm, column } = await open(
      `${items}; ${spell("alter table item alter version type int8;", "")} update item set version = 9007199254740993`
    )
    await orm.unit(async (uow) => {
      await failure(uow.upsert(Item, { sku: "a", name: "Axe" }, { on: "sku" }), "MappingError")
      await uow.add(Item, { sku: "c", name: "Cup" })
    })
    expect(await column("select name || version from item order by id")).toEqual([
      "Anvil9007199254740993",
      "Bell9007199254740993",
      "Cup1"
    ])
  })

  test.runIf(serverDrivers.includes(driver) || (sqlite && !driver.endsWith("in memory")))(
    "of one row is checked against what a rival has just committed",
    async () => {
      const { orm, exec, rows, column } = await open(
        `${items}; alter table item add ${spell("", "unused int")} check (name <> note)`
      )
      await exec("begin; update item set note = 'light' where sku = 'a'")
      const upsert = orm.unit((uow) => uow.upsert(Item, { sku: "a", name: "heavy" }, { on: "sku" }))
      const blocked = "select from pg_locks where pg_backend_pid() = any(pg_blocking_pids(pid))"
      // SQLite does not tell who waits.
      if (sqlite) await sleep(50)
      else while ((await rows(blocked)).length === 0) await sleep(2)
      await exec("commit")
      expect(await upsert).toMatchObject({ name: "heavy", note: "light", version: 2 })
      expect(await column("select name from item where sku = 'a'")).toEqual(["heavy"])
    }
  )

  test.each([
    ["uuid", "text", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
    ["int", "text", "7"],
    ["jsonb", "json", "word"]
  ])("of one row follows a column from %s to %s, in the middle of a transaction", async (from, to, v) => {
    const { orm, exec, column } = await open(
      `${items}; create table m (id int primary key, v ${from}); insert into m (id) values (1)`
    )
    const M = entity("m", { id: Schema.Int, v: Schema.NullOr(Schema.String) })
    await orm.verify([M])
    await exec(spell(`alter table m alter v type ${to}`, `alter table m drop v; alter table m add v ${to}`))
    await orm.unit(async (uow) => {
      await uow.insert(Item, { sku: "c", name: "Cup" })
      await uow.upsert(M, { id: 1, v })
    })
    expect(await column("select v from m")).toEqual([v])
  })

  test("on the key respects a given version", async () => {
    const { orm, column } = await open(items)
    const upsert = (values) => orm.unit((uow) => uow.upsert(Item, { sku: "b", name: "New", ...values }))
    expect(await failure(upsert({ id: 2, version: 4 }), "VersionConflict")).toMatchObject({
      key: 2,
      expectedVersion: 4
    })
    await failure(upsert({ id: 9, sku: "z", version: 1 }), "VersionConflict")
    expect((await upsert({ id: 2, version: 5 })).version).toBe(6)
    expect((await upsert({ id: 9, sku: "z" })).version).toBe(1)
    expect(await column("select name from item order by id")).toEqual(["Anvil", "New", "New"])
  })

  test("refuses a target that is not unique, a missing value and a repeated row", async () => {
    const { orm, sent } = await open(items)
    await orm.unit(async (uow) => {
      const row = { sku: "x", name: "X" }
      await failure(uow.upsert(Item, row, { on: "name" }), "ValidationError")
      await failure(uow.upsert(Item, row), "ValidationError")
      await failure(uow.upsertMany(Item, [row, row], { on: ["sku"] }), "ValidationError")
    })
    expect(sent()).toEqual([])
  })

  test("concurrent upserts of one new row give one row", async () => {
    const { orm, column } = await open(items)
    const stored = await Promise.all(
      [..."wxyz"].map((name) => orm.unit((uow) => uow.upsert(Item, { sku: "n", name }, { on: "sku" })))
    )
    expect(stored.map(({ name }) => name)).toEqual([..."wxyz"])
    expect(await column("select version from item where sku = 'n'")).toEqual([4])
  })
})

coreSuite("upsert where the database has its own idea of the value", ({ open, spell }) => {
  class Member extends entity("member", { id: Schema.Int, email: Schema.String }, { generated: ["id"] }) {}
  const members = (type) =>
    `create table member (id int generated always as identity primary key, email ${type} unique)`

  test("two rows that it takes for equal are refused", async () => {
    const { orm, rows } = await open(members(spell("interval", "text collate nocase")))
    const upsert = (uow) =>
      uow.upsertMany(Member, [{ email: "1 day" }, { email: spell("24 hours", "1 DAY") }], { on: "email" })
    await failure(orm.unit(upsert), "ValidationError")
    expect(await rows("table member")).toEqual([])
  })

  test("a trigger that changes the value is reported, and not as a conflict to retry", async () => {
    const { orm } = await open(`${members("text")};
      ${spell(
        `create function lowered() returns trigger language plpgsql as $$ begin new.email = lower(new.email); return new; end $$;
        create trigger lowered before insert on member for each row execute function lowered()`,
        "create trigger lowered after insert on member begin update member set email = lower(email) where id = new.id; end"
      )}`)
    await failure(
      orm.unit((uow) => uow.upsert(Member, { email: "A" }, { on: "email" })),
      "ValidationError"
    )
  })

  test("an identity key finds its row", async () => {
    const { orm, rows } = await open(`${members("text")}; insert into member (email) values ('a')`)
    await orm.unit((uow) => uow.upsert(Member, { id: 1, email: "b" }))
    expect(await rows("table member")).toEqual([{ id: 1, email: "b" }])
  })
})
