import { expect, test } from "vitest"
import { serverDrivers } from "../support/drivers.ts"
import { Author, Book, library, Tag } from "../support/library.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { coreSuite, failure } from "../support/suite.ts"

coreSuite("a bounded identity map", ({ open, spell }) => {
  test("forgets the least recently used row first", async () => {
    const { orm, sent } = await open(library, { identityMapSize: 2 })
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Tag, [1, 2])
      await uow.get(Tag, 1)
      await uow.get(Tag, 3)
      sent()
      expect(await uow.get(Tag, 1)).toBe(first)
      expect(sent()).toHaveLength(0)
      expect(await uow.get(Tag, 2)).not.toBe(second)
      expect(sent()).toHaveLength(1)
    })
  })

  test("never forgets a staged change", async () => {
    const { orm, column } = await open(library)
    await orm.unit(
      async (uow) => {
        const staged = await uow.updateMany(await uow.getMany(Book, [1, 2, 3]), { stock: 8 })
        await uow.getMany(Tag, [1, 2, 3])
        expect(await uow.get(Book, 1)).toBe(staged[0])
      },
      { identityMapSize: 1 }
    )
    expect(await column("select stock from book")).toEqual([8, 8, 8])
  })

  test("neither weakens a version check nor invents a conflict", async () => {
    const { orm, exec, column } = await open(library, { identityMapSize: 0 })
    const unit = orm.unit(async (uow) => {
      const book = await uow.get(Book, 1)
      await uow.update(book, { stock: 1 })
      await uow.commit()
      await failure(uow.update(book, { stock: 2 }), "VersionConflict")
      await uow.update(book, { title: "Own" })
      await uow.commit()
      await exec("update book set version = version + 1 where id = 1")
      await uow.update(book, { price: "1" })
    })
    await failure(unit, "VersionConflict")
    expect(await column("select title || stock || price from book where id = 1")).toEqual([
      spell("Own110.00", "Own110")
    ])
  })

  test("counts cached relations, and never serves an evicted row from one", async () => {
    const { orm, sent } = await open(library, { identityMapSize: 6 })
    await orm.unit(async (uow) => {
      const author = await uow.get(Author, 1)
      await uow.load(author.books)
      await uow.load(author.books)
      expect(sent()).toHaveLength(2)
      await uow.getMany(Tag, [1, 2, 3])
      const [persuasion] = await uow.load(author.books)
      expect(sent()).toHaveLength(2)
      expect(await uow.get(Book, 2)).toBe(persuasion)
    })
  })
})

coreSuite(
  "the default identity map",
  ({ open }) => {
    test("holds 100,000 rows", async () => {
      const { orm, sent } = await open("create table tag as select id, 'x' as label from generate_series(1, 100001) id")
      await orm.unit(async (uow) => {
        const tags = await uow.find(Tag, { orderBy: { id: "asc" } })
        expect(await uow.get(Tag, 2)).toBe(tags[1])
        expect(await uow.get(Tag, 1)).not.toBe(tags[0])
      })
      expect(sent()).toHaveLength(2)
    })
  },
  { api: ["promise"], driver: [...serverDrivers, ...Object.keys(sqliteDrivers)] }
)
