// Ways in which an outdated copy could pass for a current one.
import { Schema } from "effect"
import { Entity, manyToMany } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, String: Text } = Schema
const versioned = { fields: { id: Int, title: Text, version: Int }, key: "id", version: "version" }

class Book extends Entity("book", versioned) {
  get tags() {
    return manyToMany(this, Tag, { through: Pick, from: "bookId", to: "tagId" })
  }
}
class Listing extends Entity("book", versioned) {}
class Spine extends entity("book", { id: Int, title: Text }) {}
class Tag extends entity("tag", { id: Int }) {}
class Pick extends Entity("pick", { fields: { bookId: Int, tagId: Int, stock: Int }, key: ["bookId", "tagId"] }) {}

const ddl = `create table book (id int primary key, title text, version int default 1); insert into book values (1, 'a');
  create table tag (id int primary key); insert into tag values (1);
  create table pick (book_id int, tag_id int, stock int, primary key (book_id, tag_id)); insert into pick values (1, 1, 0)`

const key = { bookId: 1, tagId: 1 }

coreSuite("a copy that has missed a change", ({ open }) => {
  test("stays outdated when changes() lists it", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      const listing = await uow.upsert(Listing, { id: 1, title: "b" })
      await uow.upsert(Book, { id: 1, title: "c" })
      await uow.changes()
      await failure(uow.update(listing, { title: "d" }), "VersionConflict")
    })
    expect(await column("select title from book")).toEqual(["c"])
  })

  test("stays outdated when another class sets the field back", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      const [spine, book] = [await uow.get(Spine, 1), await uow.get(Book, 1)]
      await uow.update(book, { title: "b" })
      await uow.update(spine, { title: "a" })
      await failure(uow.update(book, { title: "c" }), "VersionConflict")
    })
  })

  test("is refused if it repeats a row whose insert was rolled back", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      const inserted = await uow.insert(Book, { id: 2, title: "b" })
      await uow.sql("delete from tag where false").execute()
      const copy = await uow.update(inserted, { title: "b" })
      await uow.rollback()
      await failure(uow.save(copy), "VersionConflict")
    })
  })

  test("cannot be rebuilt over a value that an old copy has put back", async () => {
    const { orm, exec, column } = await open(ddl)
    const old = await orm.unit((uow) => uow.get(Pick, key))
    await exec("update pick set stock = 5")
    await orm.unit(async (uow) => {
      await uow.update(old, { stock: 0 })
      await uow.flush()
      await failure(uow.save(new Pick({ ...key, stock: 5 })), "VersionConflict")
    })
    expect(await column("select stock from pick")).toEqual([0])
  })

  test("cannot edit a link row that is unlinked", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      const [book, tag, pick] = [await uow.get(Book, 1), await uow.get(Tag, 1), await uow.get(Pick, key)]
      await uow.unlink(book, "tags", tag)
      await failure(uow.update(pick, { stock: 1 }), "VersionConflict")
    })
  })
})
