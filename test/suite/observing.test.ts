import { Where } from "rowbound"
import { expect, test } from "vitest"
import { Author, Book, library } from "../support/library.ts"
import { captureLogs } from "../support/logs.ts"
import { coreSuite, failure } from "../support/suite.ts"

coreSuite("observing", ({ open }) => {
  test("the listener gets each statement with its time and outcome, and values only on request", async () => {
    const events = []
    const { orm, ormOn } = await open(library, { onStatement: (event) => events.push(event) })
    await failure(
      orm.unit((uow) => uow.insert(Author, { name: "Austen" })),
      "UniqueViolation"
    )
    expect(events.filter(({ sql }) => !sql.startsWith("/* rowbound: catalog"))).toMatchObject([
      { sql: "begin", error: undefined },
      {
        sql: expect.stringMatching(/^insert/),
        values: undefined,
        durationMs: expect.any(Number),
        error: { _tag: "UniqueViolation" }
      },
      { sql: "rollback" }
    ])
    await ormOn(undefined, { logValues: true }).unit((uow) => uow.find(Book, { where: { authorId: 1 } }))
    expect(events.at(-1)).toMatchObject({ values: ["1"], rows: 2 })
  })

  test("a listener that throws does not fail the unit", async () => {
    const logs = captureLogs()
    const { orm } = await open(library, { onStatement: () => JSON.parse("broken") })
    expect((await orm.unit((uow) => uow.insert(Author, { name: "New" }))).id).toBe(4)
    expect(logs()[0]).toMatch(/listener failed/)
  })

  test("an opt-in warning names a relation that is loaded one row at a time", async () => {
    const logs = captureLogs()
    const { orm, ormOn } = await open(library)
    const oneByOne = async (uow) => {
      const all = await uow.find(Book)
      await Promise.all(all.map((book) => uow.load(book.tags)))
      for (const book of all) await uow.load(book.reviews)
    }
    await orm.unit(oneByOne)
    expect(logs()).toEqual([])
    await ormOn(undefined, { warnAfterSingleLoads: 2 }).unit(oneByOne)
    expect(logs()).toEqual([expect.stringMatching(/Book\.reviews was loaded one row at a time/)])
  })
})

coreSuite("limits", ({ open, spell }) => {
  const nest = (depth, leaf, wrap) => Array.from({ length: depth }).reduce(wrap, leaf)

  test("filters and expansions work up to their depth, and are refused at once past it", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const [filter, relations] = [
        (depth) => nest(depth, { id: 1 }, Where.not),
        (depth) => nest(depth, true, (mentor) => ({ mentor }))
      ]
      const author = await uow.get(Author, 3)
      expect(await uow.count(Book, { where: filter(62) })).toBe(1)
      expect((await uow.expand(author, relations(32))).mentor.mentor.mentor).toBeNull()
      expect(await uow.count(Book, { where: { id: Where.in(Array.from({ length: 100_000 }, (_, id) => id)) } })).toBe(3)
      sent()
      expect(await failure(uow.count(Book, { where: filter(100_000) }), "LimitExceeded")).toMatchObject({
        limit: "filterDepth",
        maximum: 64
      })
      expect(await failure(uow.expand(author, relations(33)), "LimitExceeded")).toMatchObject({
        limit: "expandDepth",
        maximum: 32
      })
      const wide = Where.or(...Array.from({ length: 70_000 }, (_, id) => ({ id })))
      expect(await failure(uow.count(Book, { where: wide }), "LimitExceeded")).toMatchObject({
        limit: "parameters",
        maximum: spell(65_535, 32_766)
      })
      await failure(uow.sql(`select ${":a, ".repeat(65_535)} :a`, { a: 1 }).execute(), "LimitExceeded")
      expect(sent()).toEqual([])
    })
  })

  test("a patch from a request cannot name an unknown field, change the key or forge the version", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const book = await uow.get(Book, 1)
      for (const body of [
        '{"admin": true}',
        '{"id": 2}',
        '{"version": 9}',
        '{"__proto__": {}}',
        '{"title": {"ne": ""}}',
        "[]",
        "null"
      ]) {
        await failure(uow.update(book, JSON.parse(body)), "ValidationError")
      }
    })
    expect(sent()).toHaveLength(1)
  })
})
