import { Schema } from "effect"
import { hasMany, Sql, Where } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const { Int, NullOr, String: Text } = Schema
const fields = { id: Int, shelfId: NullOr(Int), title: Text, stock: Int }

class Shelf extends entity("shelf", { id: Int }) {
  get books() {
    return hasMany(this, Book, "shelfId")
  }
}
class Book extends entity("book", { ...fields, version: Int }, { version: "version" }) {}
class Loose extends entity("book", fields) {}

const ddl = `create table shelf (id int primary key);
  create table book (id int primary key, shelf_id int references shelf, title varchar(5) not null unique,
    stock int not null, version int not null default 1);
  insert into shelf values (1), (2);
  insert into book (id, shelf_id, title, stock) values (1, 1, 'a', 1), (2, 1, 'b', 2), (3, 2, 'c', 3)`

const books = "select concat_ws(' ', id, shelf_id, title, stock, version) from book order by id"
const untouched = ["1 1 a 1 1", "2 1 b 2 1", "3 2 c 3 1"]

coreSuite("a write by filter", ({ open, spell }) => {
  test("is one statement that loads nothing, raises versions and counts its rows", async () => {
    const { orm, sent, column } = await open(ddl)
    await orm.unit(async (uow) => {
      expect(await uow.updateWhere(Book, { shelfId: 1 }, { stock: Sql.increment(10), shelfId: null })).toBe(2)
      expect(await uow.repository(Book).removeWhere({ stock: Where.lt(5) })).toBe(1)
      expect(verbs(sent())).toEqual(["update book", "delete book"])
      expect(await uow.updateWhere(Book, { id: Where.in([]) }, { stock: 0 })).toBe(0)
      expect(await uow.changes()).toEqual([])
    })
    expect(await column(books)).toEqual(["1 a 11 2", "2 b 12 2"])
  })

  test("sees what is staged, and is seen by lookups, relations and the cache", async () => {
    const { orm } = await open(ddl)
    const total = (uow) =>
      uow
        .sql("select cast(sum(stock) as int) from book")
        .cached({ tables: [Book] })
        .one(Int)
    expect(await orm.unit(total)).toBe(6)
    await orm.unit(async (uow) => {
      const [shelf, other] = [await uow.get(Shelf, 1), await uow.get(Book, 3)]
      await uow.load(shelf.books)
      await uow.get(Loose, 1)
      await uow.add(Book, { id: 4, shelfId: 1, title: "d", stock: 4 })
      expect(await uow.updateWhere(Book, { shelfId: 1 }, { stock: 0 })).toBe(3)
      expect([(await uow.get(Book, 1)).stock, (await uow.get(Loose, 1)).stock]).toEqual([0, 0])
      expect(await uow.get(Book, 3)).toBe(other)
      expect(await total(uow)).toBe(3)
      await uow.removeWhere(Book, { id: 2 })
      expect(await uow.getOrNull(Book, 2)).toBeNull()
      expect((await uow.load(shelf.books)).map(({ id }) => id)).toEqual([1, 4])
    })
    expect(await orm.unit(total)).toBe(3)
  })

  test.each([Book, Loose])("is not undone by a copy from before it, of %o", async (Kind) => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const [first, third] = await uow.getMany(Kind, [1, 3])
      await uow.updateWhere(Kind, { id: 1 }, { stock: Sql.increment(5) })
      await failure(uow.update(first, { stock: first.stock + 1 }), "VersionConflict")
      await failure(uow.update(first, { ...first, title: "z" }), "VersionConflict")
      await failure(uow.save(new Kind({ ...first, title: "z" })), "VersionConflict")
      await uow.update(third, { stock: third.stock + 1 })
      const again = await uow.get(Kind, 1)
      await uow.update(again, { stock: again.stock + 1 })
    })
    expect(await column("select stock from book order by id")).toEqual([7, 2, 4])
  })

  test.each([Book, Loose])("keeps a copy of %o from a new row with the removed one's key", async (Kind) => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const old = await uow.get(Kind, 1)
      await uow.removeWhere(Kind, { id: 1 })
      await uow.insert(Kind, { id: 1, title: "new", stock: 50 })
      await failure(uow.update(old, { stock: old.stock + 1 }), "VersionConflict")
      await uow.remove(old)
    })
    expect(await column("select stock from book where id = 1")).toEqual([50])
  })

  test("is rolled back with its savepoint, and outdates what was read after it", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const seen = []
      const inner = uow.nested(async (nested) => {
        await nested.updateWhere(Loose, { id: 1 }, { stock: 50 })
        seen.push(await nested.get(Loose, 1))
        throw new Error("no")
      })
      await expect(inner).rejects.toThrow("no")
      await failure(uow.update(seen[0], { stock: seen[0].stock + 1 }), "VersionConflict")
      expect((await uow.get(Loose, 1)).stock).toBe(1)
    })
    expect(await column(books)).toEqual(untouched)
  })

  test("runs beforeCommit, which can veto it", async () => {
    const { orm, column } = await open(ddl)
    const beforeCommit = () => Promise.reject(new Error("veto"))
    await expect(orm.unit((uow) => uow.removeWhere(Book, { id: 1 }), { beforeCommit })).rejects.toThrow("veto")
    expect(await column(books)).toEqual(untouched)
  })

  test("refuses a filter that tests nothing, and a patch that cannot be stored", async () => {
    const { orm, sent, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const empty = [
        {},
        undefined,
        null,
        { id: undefined },
        Where.and(),
        Where.or({}, { id: 1 }),
        Where.not(Where.or())
      ]
      for (const filter of [...empty, { id: Where.and() }, { idd: 1 }]) {
        await failure(uow.updateWhere(Book, filter, { stock: 0 }), "ValidationError")
        await failure(uow.removeWhere(Book, filter), "ValidationError")
      }
      // SQLite does not enforce a length.
      const title = spell("too long", "nul\0")
      const patches = [{}, { stock: undefined }, { id: 5 }, { version: 5 }, { stock: 1.5 }, { title }, null]
      for (const patch of patches) await failure(uow.updateWhere(Book, { id: 1 }, patch), "ValidationError")
    })
    expect(sent()).toEqual([])
    expect(await column(books)).toEqual(untouched)
  })

  test("is refused where a relation would have to cascade, or remove an orphan", async () => {
    const { orm, column } = await open(ddl)
    class Owned extends entity("book", fields) {}
    class Owner extends entity("shelf", { id: Int }) {
      get books() {
        return hasMany(this, Owned, "shelfId", { removeOrphans: true })
      }
    }
    await orm.unit(async (uow) => {
      await uow.load((await uow.get(Owner, 1)).books)
      await failure(uow.removeWhere(Owner, { id: 1 }), "ValidationError")
    })
    expect(await column(books)).toEqual(untouched)
  })

  test("names a broken constraint, and dooms the transaction", async () => {
    const { orm } = await open(ddl)
    const unit = orm.unit(async (uow) => {
      const error = await failure(uow.updateWhere(Book, { shelfId: 1 }, { title: "same" }), "UniqueViolation")
      expect(error).toMatchObject({ entity: "Book", fields: ["title"] })
    })
    await failure(unit, "TransactionAborted")
  })

  test("follows a migration", async () => {
    const { orm, exec, column } = await open(ddl)
    await orm.unit((uow) => uow.get(Book, 1))
    const retype = (type: string) =>
      exec(
        spell(
          `alter table book alter title type ${type}`,
          `drop table book; drop table shelf; ${ddl.replace("varchar(5)", type)}`
        )
      )
    // SQLite gives a type that it does not know numeric affinity, which would make 7 of "007".
    await retype(spell("varchar(2)", "string"))
    await failure(
      orm.unit((uow) => uow.updateWhere(Book, { id: 1 }, { title: spell("zz   ", "007") })),
      "ValidationError"
    )
    await retype("text")
    expect(await orm.unit((uow) => uow.updateWhere(Book, { id: 1 }, { title: "much longer" }))).toBe(1)
    expect(await column("select title from book where id = 1")).toEqual(["much longer"])
  })
})
