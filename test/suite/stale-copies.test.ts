import { Schema } from "effect"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { Author, Book, library, titles } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

class Unversioned extends entity("book", { id: Schema.Int, title: Schema.String, stock: Schema.Int }) {}

const firstBook = "select title || ' ' || stock from book where id = 1"
const emptyShelves = (uow) => uow.sql("update book set stock = 0").execute()

coreSuite("a value that a copy already shows, when the row has moved on", ({ open }) => {
  test.each([{}, { stock: 6 }])("a change from an earlier unit can be set back, after %j", async (first) => {
    const { orm, column } = await open(library)
    const copy = await orm.unit(async (uow) => uow.update(await uow.get(Unversioned, 1), { title: "Sanditon" }))
    await orm.unit(async (uow) => uow.update(await uow.update(copy, first), { title: "Emma" }))
    expect(await column(firstBook)).toEqual([`Emma ${first.stock ?? 5}`])
  })

  test("on a versioned entity that is a conflict", async () => {
    const { orm } = await open(library)
    const read = await orm.unit((uow) => uow.get(Book, 1))
    const { copy } = await orm.unit(async (uow) => ({ copy: await uow.update(read, { title: "Sanditon" }) }))
    for (const outdated of [read, copy]) {
      await failure(
        orm.unit((uow) => uow.update(outdated, { title: "Emma" })),
        "VersionConflict"
      )
    }
  })

  test("if the row has not moved on, it is read and not written", async () => {
    const { orm, sent } = await open(library)
    const read = await orm.unit((uow) => uow.get(Book, 1))
    sent()
    await orm.unit((uow) => uow.update(read, { title: "Emma" }))
    expect(verbs(sent())).toEqual(["select"])
  })

  test.each([5, 6])("stock %i is written again after the unit's own SQL", async (stock) => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      const book = await uow.update(await uow.get(Book, 1), { stock })
      await emptyShelves(uow)
      await uow.update(book, { stock })
    })
    expect(await column(firstBook)).toEqual([`Emma ${stock}`])
  })

  test("a child that the unit's own SQL has moved is linked again", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const [author, book] = [await uow.get(Author, 2), await uow.get(Book, 3)]
      await uow.sql("update book set author_id = 3").execute()
      await uow.link(author, "books", book)
      expect(titles(await uow.load(author.books))).toEqual(["Ficciones"])
    })
  })

  test("the list of changes shows the whole row as it is stored", async () => {
    const { orm } = await open(library)
    const [change] = await orm.unit(async (uow) => {
      const book = await uow.get(Book, 1)
      await emptyShelves(uow)
      await uow.update(book, { title: "Sanditon" })
      return uow.changes()
    })
    expect(change.after).toMatchObject({ title: "Sanditon", stock: 0 })
  })
})
