import { Effect, Schema } from "effect"
import { TestClock } from "effect/testing"
import { UnitOfWork, unitOfWork } from "rowbound"
import { expect, test } from "vitest"
import { allBooks, Book, library, Tag } from "../support/library.ts"
import { coreSuite } from "../support/suite.ts"

const stock = (uow, options = { tables: [Book] }) =>
  uow.sql("select sum(stock) from book").cached(options).one(Schema.Int)
const sell = async (uow) => uow.update(await uow.get(Book, 3), { stock: 0 })

coreSuite("the result cache", ({ open, pick, spell }) => {
  test("is opt-in, and a hit sends nothing at all", async () => {
    const { orm, log, sent } = await open(library)
    for (let times = 0; times < 2; times++)
      await orm.unit((uow) => uow.sql("select sum(stock) from book").one(Schema.Int))
    await orm.unit(stock)
    expect(sent()).toHaveLength(3)
    expect(await orm.unit(stock)).toBe(7)
    expect(log).toEqual([])
  })

  test("is cleared by commits that touch its tables, by the user's own writes, and by nothing else", async () => {
    const { orm, exec } = await open(library)
    const both = () => orm.unit(async (uow) => [await stock(uow, { tables: ["book"] }), await stock(uow, {})])
    await both()
    await exec("update book set stock = 15 where id = 1")
    await orm.unit((uow) => uow.add(Tag, { label: "other table" }))
    expect(await both()).toEqual([7, 17])
    await orm.unit(sell)
    expect(await both()).toEqual([15, 15])
    await orm.unit((uow) => uow.sql("update book set stock = 1").execute())
    expect(await both()).toEqual([3, 3])
  })

  test("is bypassed by a unit that has written, and never holds uncommitted data", async () => {
    const { orm } = await open(library)
    await orm.unit(stock)
    await orm.unit(async (uow) => {
      await sell(uow)
      expect([await stock(uow), await stock(uow, { tables: [Tag] })]).toEqual([5, 5])
      await uow.rollback()
    })
    expect(await orm.unit(async (uow) => [await stock(uow), await stock(uow, { tables: [Tag] })])).toEqual([7, 7])
  })

  test("is not shared across parameters", async () => {
    const { orm } = await open(library)
    const read = (id) =>
      orm.unit((uow) => uow.sql("select stock from book where id = :id", { id }).cached().one(Schema.Int))
    expect([await read(1), await read(3), await read(1)]).toEqual([5, 2, 5])
  })

  test("is not shared across parameters or per-transaction settings", async () => {
    const { orm } = await open(library)
    const read = (tenant, n) =>
      orm.unit((uow) => uow.sql("select current_setting('app.tenant') || :n", { n }).cached().one(Schema.String), {
        settings: { "app.tenant": tenant }
      })
    expect([await read("a", "1"), await read("b", "1"), await read("a", "2")]).toEqual(["a1", "b1", "a2"])
  })

  test("as a default it is bounded in size, can be switched off, and leaves writes and locks alone", async () => {
    const { orm, sent } = await open(library, { cache: { byDefault: true, capacity: 2, maxRows: 2 } })
    const costOf = async (run) => {
      for (let times = 0; times < 2; times++) await orm.unit((uow) => run(uow).all((row) => row))
      return sent().length
    }
    expect(await costOf((uow) => uow.sql("select 1"))).toBe(1)
    expect(await costOf((uow) => uow.sql("select 1").cached(false))).toBe(2)
    expect(await costOf((uow) => uow.query(pick(allBooks)))).toBe(2)
    const withEffects = spell(
      ["select id from tag limit 1 for update", "select nextval('tag_id_seq')"],
      ["update tag set label = 'new' where id = 1 returning id"]
    )
    for (const text of withEffects) expect(await costOf((uow) => uow.sql(text))).toBe(2)
    for (const n of [2, 3, 4, 2]) expect(await costOf((uow) => uow.sql(`select ${n}`))).toBe(1)
  })

  test("a cached entity never replaces the unit's newer one, and cached rows cannot be spoilt", async () => {
    const { orm, exec } = await open(library)
    const cached = (uow) => uow.query(pick(allBooks)).cached({ tables: [Book] })
    await orm.unit((uow) => cached(uow).all((row) => Object.assign(row, { title: "Spoilt" })))
    await exec("update book set title = 'Newer'")
    await orm.unit(async (uow) => {
      const newer = await uow.get(Book, 1)
      const [first, second] = await cached(uow).all(Book)
      expect(first).toBe(newer)
      expect([second.title, (await uow.get(Book, 2)).title]).toEqual(["Persuasion", "Newer"])
    })
  })
})

coreSuite(
  "the result cache's clock",
  ({ open }) => {
    test("ends a result after its time to live", async () => {
      const { orm, exec } = await open(library)
      const read = unitOfWork(Effect.flatMap(UnitOfWork, (uow) => stock(uow, { timeToLive: "10 seconds" })))
      const later = Effect.andThen(TestClock.adjust("6 seconds"), read)
      const program = Effect.all([read, Effect.promise(() => exec("update book set stock = 0")), later, later])
      expect(await Effect.runPromise(Effect.provide(program, [orm.layer, TestClock.layer()]))).toEqual([
        7,
        undefined,
        7,
        0
      ])
    })
  },
  { api: ["effect"] }
)
