import { expect, test } from "vitest"
import { Author, Book, library } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const bump = "update book set version = version + 1, stock = 99 where id = 2"

coreSuite("versions", ({ open, spell }) => {
  test.each([
    ["update", (uow, book) => uow.update(book, { title: "Late" })],
    ["remove", (uow, book) => uow.remove(book)]
  ])("a stale %s is a conflict", async (_, change) => {
    const { orm, exec, column } = await open(library)
    const unit = orm.unit(async (uow) => {
      const book = await uow.get(Book, 2)
      await exec(bump)
      await change(uow, book)
    })
    expect(await failure(unit, "VersionConflict")).toMatchObject({
      entity: "Book",
      key: 2,
      expectedVersion: 1,
      retryable: true
    })
    expect(await column("select title from book where id = 2")).toEqual(["Persuasion"])
  })

  test("of two changed rows one is stale: nothing is written, and the error names it", async () => {
    const { orm, exec, column } = await open(library)
    const unit = orm.unit(async (uow) => {
      const books = await uow.getMany(Book, [1, 2])
      await exec(bump)
      await uow.updateMany(books, { title: "Both" })
      expect((await failure(uow.flush(), "VersionConflict")).key).toBe(2)
    })
    await failure(unit, "TransactionAborted")
    expect(await column("select title from book where id < 3 order by id")).toEqual(["Emma", "Persuasion"])
  })

  test("the unit's own flushes and commits are no conflict", async () => {
    const { orm, rows } = await open(library)
    await orm.unit(async (uow) => {
      const book = await uow.get(Book, 2)
      const renamed = await uow.update(book, { title: "One" })
      await uow.flush()
      await uow.update(renamed, { title: "Two" })
      await uow.commit()
      await uow.update(book, { stock: 7 })
    })
    expect(await rows("select title, stock, version from book where id = 2")).toEqual([
      { title: "Two", stock: 7, version: 4 }
    ])
  })

  test("a copy from an earlier unit is saved with no read, and checked against its own version", async () => {
    const { orm, sent, column } = await open(library)
    const book = await orm.unit((uow) => uow.get(Book, 2))
    sent()
    await orm.unit((uow) => uow.save(book.retitle("First")))
    expect(verbs(sent())).toEqual(["update book"])
    await failure(
      orm.unit((uow) => uow.save(book.with({ stock: 1 }))),
      "VersionConflict"
    )
    const afterReading = async (uow) => {
      await uow.get(Book, 2)
      await uow.save(book.with({ stock: 1 }))
    }
    await failure(orm.unit(afterReading), "VersionConflict")
    await failure(
      orm.unit((uow) => uow.remove(book)),
      "VersionConflict"
    )
    expect(await column("select title || stock from book where id = 2")).toEqual(["First0"])
  })

  test("a copy that is newer than the unit's entry is saved", async () => {
    const { orm, exec, column } = await open(library)
    await orm.unit(async (uow) => {
      await uow.get(Book, 2)
      await exec(bump)
      await uow.save((await orm.unit((other) => other.get(Book, 2))).retitle("Newer"))
    })
    expect(await column("select title || stock || version from book where id = 2")).toEqual(["Newer993"])
  })

  test("a copy rebuilt from a request writes what differs, and is checked too", async () => {
    const { orm, sent } = await open(library)
    const body = JSON.parse(JSON.stringify(await orm.unit((uow) => uow.get(Book, 2))))
    await orm.unit((uow) => uow.save(new Book({ ...body, title: "Edited" })))
    expect(sent().at(-1)).toMatch(
      spell(
        /^update "book" set "title" = \$1::text, "version" = [^,]* where/,
        /^update "book" set "title" = \?, "version" = [^,]* where/
      )
    )
    for (const stale of [{ title: "Edited" }, { stock: 3 }, { version: 9 }, { id: 77 }]) {
      await failure(
        orm.unit((uow) => uow.save(new Book({ ...body, ...stale }))),
        "VersionConflict"
      )
    }
    await failure(
      orm.unit((uow) => uow.save(new Author({ id: 77, name: "Nobody", mentorId: null }))),
      "NotFound"
    )
  })

  test("update and removeByKey check a version that they are given", async () => {
    const { orm, column } = await open(`${library}; ${bump}`)
    const update = (version) => orm.unit(async (uow) => uow.update(await uow.get(Book, 2), {}, { version }))
    expect((await failure(update(1), "VersionConflict")).expectedVersion).toBe(1)
    await failure(update("2"), "ValidationError")
    await update(2)
    await failure(
      orm.unit((uow) => uow.removeByKey(Book, 2, { version: 1 })),
      "VersionConflict"
    )
    await orm.unit((uow) => uow.removeByKey(Book, 2, { version: 2 }))
    await failure(
      orm.unit((uow) => uow.removeByKey(Book, 2)),
      "NotFound"
    )
    expect(await column("select id from book order by id")).toEqual([1, 3])
  })

  test("to set a field back through an older copy is a conflict, never a change that is dropped", async () => {
    const { orm, column } = await open(library)
    const error = await failure(
      orm.unit(async (uow) => {
        const book = await uow.get(Book, 1)
        await uow.update(book, { title: "Sanditon" })
        await uow.update(book, { title: book.title })
      }),
      "VersionConflict"
    )
    expect(error.message).toMatch(/both change title/)
    expect(await column("select title from book where id = 1")).toEqual(["Emma"])
  })

  test("an unversioned row that is gone is a conflict too", async () => {
    const { orm, exec } = await open(library)
    const author = await orm.unit((uow) => uow.get(Author, 3))
    await exec("delete from author where id = 3")
    await failure(
      orm.unit((uow) => uow.update(author, { name: "Gone" })),
      "VersionConflict"
    )
  })

  test.each([false, true])(
    "two copies of one row merge, or refuse, but never undo each other (flush between: %s)",
    async (flushes) => {
      const { orm, rows } = await open(library)
      await orm.unit(async (uow) => {
        const book = await uow.get(Book, 1)
        const sold = book.with({ stock: book.stock - 1 })
        await uow.save(sold)
        await uow.save(book.retitle("Merged"))
        if (flushes) await uow.flush()
        await uow.save(sold)
        await uow.save(book)
        await uow.save(book.retitle("Merged"))
        expect((await failure(uow.save(book.retitle("Other")), "VersionConflict")).retryable).toBe(false)
        await failure(uow.update(book, { stock: book.stock - 1 }), "VersionConflict")
        await failure(uow.save(new Book({ ...book, price: "1" })), "VersionConflict")
        await uow.save(sold.with({ stock: sold.stock - 1 }))
      })
      expect(await rows("select title, stock from book where id = 1")).toEqual([{ title: "Merged", stock: 3 }])
    }
  )

  test("a removed row cannot be changed, and removing it again does nothing", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const book = await uow.get(Book, 2)
      await uow.remove(book)
      await failure(uow.update(book, { stock: 1 }), "VersionConflict")
      await uow.flush()
      await uow.remove(book)
      await failure(uow.update(book, { stock: 1 }), "VersionConflict")
    })
    expect(verbs(sent())).toEqual(["select", "delete book"])
  })

  test("a copy of a state that was rolled back cannot pass for someone else's version", async () => {
    const { orm, exec } = await open(library)
    const phantom = await orm.unit(async (uow) => {
      await uow.update(await uow.get(Book, 2), { title: "Phantom" })
      await uow.flush()
      const written = await uow.get(Book, 2)
      await uow.rollback()
      return written
    })
    await exec(bump)
    await failure(
      orm.unit((uow) => uow.update(phantom, { stock: 1 })),
      "VersionConflict"
    )
  })
})
