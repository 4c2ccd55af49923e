import { Schema, SchemaTransformation } from "effect"
import { Sql } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { failure, suite } from "../support/suite.ts"

const { BigInt: Big, Boolean: Flag, Date: Time, Int, NullOr, String: Text } = Schema
const fields = { id: Int, name: Text, hits: Int, bytes: Big, price: Text, seenAt: NullOr(Time), open: Flag }

class Page extends entity("page", fields) {}
class Versioned extends entity("page", { ...fields, version: Int }, { version: "version" }) {}

const ddl = `create table page (id int primary key, name varchar(8) not null, hits int not null, bytes bigint not null,
    price numeric(6, 2) not null, seen_at timestamptz, open boolean not null, version int not null default 1);
  insert into page values (1, 'a', 10, 9007199254740993, 1.10, null, false, 1), (2, 'b', 20, 0, 0, null, false, 1)`

const row = { name: "c", hits: 0, bytes: 0n, price: "0", open: false }

suite("a value that the database computes", ({ open, spell }) => {
  test("adds to the stored number exactly, and gives the stored entity", async () => {
    const { orm, exec } = await open(ddl)
    const old = await orm.unit((uow) => uow.get(Page, 1))
    await exec("update page set hits = 100")
    await orm.unit(async (uow) => {
      const patch = { hits: Sql.increment(), bytes: Sql.increment(2n), price: Sql.increment("-0.25"), name: "z" }
      const page = await uow.update(old, patch)
      expect(page).toMatchObject({ hits: 101, bytes: 9007199254740995n, price: "0.85", name: "z" })
      expect(await uow.get(Page, 1)).toBe(page)
    })
  })

  test("counts every time, from any copy, on top of what is staged", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const pages = await uow.getMany(Versioned, [1, 2])
      await uow.update(pages[0], { hits: 0 })
      await uow.update(pages[0], { hits: Sql.increment() })
      await uow.update(pages[0], { hits: Sql.increment() })
      expect((await uow.updateMany(pages, { hits: Sql.increment(-1) })).map(({ hits }) => hits)).toEqual([1, 19])
      await failure(uow.update(pages[1], { hits: pages[1].hits + 1 }), "VersionConflict")
    })
    expect(await column("select hits from page order by id")).toEqual([1, 19])
  })

  test("loses no count between concurrent units", async () => {
    const { orm, column } = await open(ddl)
    const page = await orm.unit((uow) => uow.get(Page, 1))
    await Promise.all(Array.from({ length: 8 }, () => orm.unit((uow) => uow.update(page, { hits: Sql.increment() }))))
    expect(await column("select hits from page where id = 1")).toEqual([18])
  })

  test("still checks the version", async () => {
    const { orm, exec } = await open(ddl)
    const page = await orm.unit((uow) => uow.get(Versioned, 1))
    await exec("update page set version = 2")
    await failure(
      orm.unit((uow) => uow.update(page, { hits: Sql.increment() })),
      "VersionConflict"
    )
  })

  test("takes the transaction's time, in a patch and in a new row", async () => {
    const { orm } = await open(ddl)
    const start = new Date()
    await orm.unit(async (uow) => {
      await uow.update(await uow.get(Page, 1), { seenAt: Sql.now() })
      await uow.updateWhere(Page, { id: 2 }, { seenAt: Sql.now() })
      await uow.addMany(Page, [
        { ...row, id: 3, seenAt: Sql.now() },
        { ...row, id: 4, seenAt: null }
      ])
      expect((await uow.insert(Page, { ...row, id: 5, seenAt: Sql.now() })).seenAt).toBeInstanceOf(Date)
      // SQLite's clock stands still only within a statement.
      const isNow = spell(Sql.of("= now()"), Sql.of("between :start and :end", { start, end: new Date() }))
      const seen = uow.sql("select id from page where seen_at :isNow order by id", { isNow })
      expect(await seen.all(Int)).toEqual([1, 2, 3, 5])
    })
  })

  test("runs a fragment with bound values, which may name the row's columns", async () => {
    const { orm, sent, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const pages = await uow.getMany(Page, [1, 2])
      await uow.updateMany(pages, { name: Sql.of("name || :end", { end: "'!" }), open: Sql.of(":yes", { yes: true }) })
      const hits = Sql.of(`${spell("greatest", "max")}(hits - :n, 0) -- never below`, { n: 15 })
      await uow.updateWhere(Page, { id: 1 }, { hits })
      await uow.insertMany(
        Page,
        [3, 4].map((id) => ({ ...row, id, name: Sql.of("upper(:name)", { name: `n${id}` }) }))
      )
    })
    expect(sent().join()).not.toContain("!")
    const pages =
      "select concat_ws(' ', name, hits, case open when true then 't' when false then 'f' end) from page order by id"
    expect(await column(pages)).toEqual(["a'! 0 t", "b'! 20 t", "N3 0 f", "N4 0 f"])
  })

  test("in a new row sees the work that came before it, and none that comes after", async () => {
    const { orm, column } = await open(ddl)
    const hits = Sql.of("(select max(hits) + 1 from page)")
    await orm.unit(async (uow) => {
      await uow.add(Page, { ...row, id: 3, hits: 30 })
      await uow.add(Page, { ...row, id: Sql.of("2 + 2"), hits })
      expect((await uow.get(Page, 4)).hits).toBe(31)
      await uow.add(Page, { ...row, id: 5, hits })
      await uow.update(await uow.get(Page, 1), { hits: 99 })
      await uow.insert(Page, { ...row, id: 6, hits })
    })
    expect(await column("select hits from page order by id")).toEqual([99, 20, 30, 31, 32, 100])
  })

  test("reaches a reference as the value that it gave", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const added = await uow.add(Page, { ...row, id: 3, hits: 100 })
      await uow.update(await uow.load(added), { hits: Sql.increment(5) })
      await uow.update(await uow.get(Page, 1), { hits: added.ref("hits") })
      await uow.updateWhere(Page, { id: 3 }, { hits: 9 })
      await failure(uow.update(await uow.get(Page, 2), { hits: added.ref("hits") }), "ValidationError")
    })
    expect(await column("select hits from page order by id")).toEqual([105, 20, 9])
  })

  test("is refused for a field that shows its number in another unit", async () => {
    const { orm } = await open(ddl)
    const scaling = SchemaTransformation.transform({ decode: (it) => it / 100, encode: (it) => it * 100 })
    class Scaled extends entity("page", { id: Int, hits: Int.pipe(Schema.decodeTo(Schema.Number, scaling)) }) {}
    await failure(
      orm.unit((uow) => uow.updateWhere(Scaled, { id: 1 }, { hits: Sql.increment(5) })),
      "ValidationError"
    )
  })

  test("is never cut to fit its column", async () => {
    const { orm, column } = await open(ddl)
    const name = Sql.of("repeat('x', 9)")
    const attempts = [
      async (uow) => uow.update(await uow.get(Page, 1), { name }),
      async (uow) => uow.updateMany(await uow.find(Page), { name }),
      (uow) => uow.updateWhere(Page, { id: 1 }, { name }),
      (uow) =>
        uow.insertMany(Page, [
          { ...row, id: 3, name },
          { ...row, id: 4 }
        ])
    ]
    for (const attempt of attempts) await expect(orm.unit(attempt)).rejects.toMatchObject({ code: "22001" })
    expect(await column("select name from page order by id")).toEqual(["a", "b"])
  })

  test("is refused where it would be rounded, or makes no sense", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const page = await uow.get(Page, 1)
      const patches = [
        { hits: Sql.increment(0.5) },
        { hits: Sql.increment(Number.NaN) },
        { hits: Sql.increment("1; drop table page") },
        { bytes: Sql.increment(2 ** 60) },
        { price: Sql.increment("0.001") },
        { name: Sql.increment() },
        { hits: Sql.now() },
        { id: Sql.increment() },
        { hits: JSON.parse(JSON.stringify(Sql.increment())) }
      ]
      for (const patch of patches) await failure(uow.update(page, patch), "ValidationError")
      await failure(uow.updateMany([page, page], { hits: Sql.increment() }), "ValidationError")
      await failure(uow.update(page.with({ hits: 50 }), { hits: Sql.increment() }), "ValidationError")
      await failure(uow.add(Page, { ...row, id: 3, hits: Sql.increment() }), "ValidationError")
      await failure(uow.upsert(Page, { ...row, id: 1, hits: Sql.increment() }), "ValidationError")
      await failure(uow.save(page.with({ hits: Sql.increment() })), "ValidationError")
    })
    expect(await column("select hits from page order by id")).toEqual([10, 20])
  })
})
