import { expect, test } from "vitest"
import { Author, Book, library } from "../support/library.ts"
import { failure, suite } from "../support/suite.ts"

suite(
  "sequences that the model found",
  ({ open }) => {
    test("a write that was read back after eviction, and rolled back, cannot pass for another's version", async () => {
      const { orm, exec, column } = await open(library)
      const phantom = await orm.unit(async (uow) => {
        await uow.update(await uow.get(Book, 1), { stock: 100 })
        await uow.flush()
        await uow.evict()
        const read = await uow.get(Book, 1)
        await uow.rollback()
        return read
      })
      await exec("update book set stock = 4, version = version + 1 where id = 1")
      await failure(
        orm.unit((uow) => uow.update(phantom, { stock: phantom.stock - 1 })),
        "VersionConflict"
      )
      expect(await column("select stock from book where id = 1")).toEqual([4])
    })

    test("a lookup sees a staged reference to an added row that is already flushed", async () => {
      const { orm } = await open(library)
      await orm.unit(async (uow) => {
        const author = await uow.add(Author, { name: "New", mentorId: null })
        await uow.flush()
        await uow.update(await uow.get(Book, 1), { authorId: author.ref("id") })
        expect((await uow.get(Book, 1)).authorId).toBe(author.entity.id)
      })
    })
  },
  { driver: ["pg"], api: ["promise"] }
)
