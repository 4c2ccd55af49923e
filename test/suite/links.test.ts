import { Schema } from "effect"
import { belongsTo, Entity, hasMany, manyToMany } from "rowbound"
import { expect, test } from "vitest"
import { Author, Book, ids, library, Tag } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

const links = "select book_id || '-' || tag_id from book_tag order by 1"
const { Int, NullOr } = Schema

const orders = `
  create table cart (id serial primary key);
  create table line (id serial primary key, cart_id int references cart, parent_id int references line);
  create table tag (id serial primary key, label text not null);
  create table cart_tag (cart_id int references cart, tag_id int references tag);
  insert into cart default values; insert into cart default values; insert into cart default values;
  insert into line (cart_id, parent_id) values (1, null), (1, null), (2, null), (3, null), (3, 1), (3, 5);
  insert into tag (label) values ('gift'); insert into cart_tag values (1, 1), (3, 1)`

class Cart extends Entity("cart", { fields: { id: Int }, key: "id", generated: ["id"] }) {
  get lines() {
    return hasMany(this, Line, "cartId", { removeOrphans: true })
  }
  get tags() {
    return manyToMany(this, Tag, { through: "cart_tag", from: "cartId", to: "tagId", cascade: true })
  }
}

class Line extends Entity("line", {
  fields: { id: Int, cartId: NullOr(Int), parentId: NullOr(Int) },
  key: "id",
  generated: ["id"]
}) {
  get cart() {
    return belongsTo(this, Cart, "cartId")
  }
  get parts() {
    return hasMany(this, Line, "parentId", { cascade: true })
  }
}

coreSuite("links", ({ open }) => {
  test("link, unlink and set for many owners are two statements", async () => {
    const { orm, sent, column } = await open(library)
    await orm.unit(async (uow) => {
      const [emma, persuasion, ficciones] = await uow.getMany(Book, [1, 2, 3])
      const [classic, short, romance] = await uow.getMany(Tag, [1, 2, 3])
      sent()
      await uow.link(emma, "tags", [classic, short])
      await uow.unlink(emma, "tags", romance)
      await uow.link(persuasion, "tags", [short, romance])
      await uow.unlink(persuasion, "tags", short)
      await uow.setLinks(ficciones, "tags", [short, romance])
    })
    expect(verbs(sent())).toEqual(["delete book_tag", "insert book_tag"])
    expect(await column(links)).toEqual(["1-1", "1-2", "2-3", "3-2", "3-3"])
  })

  test("both sides see a change, and their changes keep their order", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const [book, tag] = [await uow.get(Book, 2), await uow.get(Tag, 2)]
      expect([ids(await uow.load(book.tags)), ids(await uow.load(tag.books))]).toEqual([[], [3]])
      await uow.link(book, "tags", tag)
      expect([ids(await uow.load(book.tags)), ids(await uow.load(tag.books))]).toEqual([[2], [2, 3]])
      await uow.link(await uow.get(Book, 1), "tags", tag)
      await uow.setLinks(tag, "books", [book])
      expect(ids(await uow.load(tag.books))).toEqual([2])
    })
  })

  test("added rows are linked before they have keys", async () => {
    const { orm, sent, column } = await open(library)
    await orm.unit(async (uow) => {
      const book = await uow.add(Book, { authorId: 1, title: "New" })
      const [kept, dropped] = await uow.addMany(Tag, [{ label: "kept" }, { label: "dropped" }])
      await uow.setLinks(book, "tags", [kept, dropped])
      await uow.remove(dropped)
    })
    expect(verbs(sent())).toEqual(["insert book", "insert tag", "insert book_tag"])
    expect((await column(links)).at(-1)).toBe("4-4")
  })

  test("a link table with no unique constraint gets no duplicate", async () => {
    const { orm, column } = await open(orders)
    await orm.unit(async (uow) => {
      const tag = await uow.get(Tag, 1)
      for (const cart of await uow.find(Cart)) await uow.link(cart, "tags", tag)
    })
    expect(await column("select cart_id from cart_tag order by 1")).toEqual([1, 2, 3])
  })

  test("a link table's own entity is kept in step", async () => {
    const { orm } = await open(library)
    class Tagging extends Entity("book_tag", { fields: { bookId: Int, tagId: Int }, key: ["bookId", "tagId"] }) {}
    await orm.unit(async (uow) => {
      const book = await uow.get(Book, 1)
      await uow.get(Tagging, { bookId: 1, tagId: 1 })
      await uow.unlink(book, "tags", await uow.get(Tag, 1))
      expect(await uow.getOrNull(Tagging, { bookId: 1, tagId: 1 })).toBeNull()
      expect(ids(await uow.load(book.tags))).toEqual([3])
      await uow.add(Tagging, { bookId: 1, tagId: 2 })
      expect(ids(await uow.load(book.tags))).toEqual([3, 2])
    })
  })

  test("on has-many they move the foreign key, and refuse to strand a row", async () => {
    const { orm, column } = await open(library)
    await orm.unit(async (uow) => {
      const [austen, , calvino] = await uow.getMany(Author, [1, 2, 3])
      await uow.setLinks(austen, "pupils", [calvino])
      const fresh = await uow.add(Author, { name: "New" })
      await uow.link(fresh, "books", await uow.get(Book, 3))
      await failure(uow.unlink(austen, "books", await uow.get(Book, 1)), "ValidationError")
      await failure(uow.link(austen, "books", calvino), "ValidationError")
      await failure(uow.link(austen, "mentor", calvino), "ValidationError")
    })
    expect(await column("select mentor_id from author order by id")).toEqual([null, null, 1, null])
    expect(await column("select author_id from book order by id")).toEqual([1, 1, 4])
  })
})

coreSuite("cascades", ({ open }) => {
  test("are opt-in", async () => {
    const { orm } = await open(library)
    await failure(
      orm.unit((uow) => uow.removeByKey(Book, 1)),
      "ForeignKeyViolation"
    )
  })

  test("remove children, their children and links, with one read for each relation and level", async () => {
    const { orm, sent, column } = await open(orders)
    await orm.unit(async (uow) => {
      await uow.removeByKeys(Cart, [1, 2])
      expect(await uow.getOrNull(Line, 6)).toBeNull()
    })
    expect(verbs(sent()).join()).toBe(
      "select,select,select,select,select,delete cart_tag,delete line,delete cart,select"
    )
    expect(await column("select id from line")).toEqual([4])
    expect(await column("select count(*)::int from tag")).toEqual([1])
  })

  test("follow the staged state: a child that moved away stays, and a new one goes", async () => {
    const { orm, column } = await open(orders)
    await orm.unit(async (uow) => {
      const [leaving, coming] = await uow.getMany(Line, [3, 4])
      await uow.saveMany([leaving.with({ cartId: 1 }), coming.with({ cartId: 2 })])
      await uow.add(Line, { cartId: 2 })
      const fresh = await uow.add(Cart, {})
      await uow.add(Line, { cartId: fresh.ref("id") })
      await uow.removeMany([fresh, await uow.get(Cart, 2)])
    })
    expect(await column("select id from line order by id")).toEqual([1, 2, 3, 5, 6])
  })

  test("an orphan is removed, whether it is unlinked, left out of a set, or has its key cleared", async () => {
    const { orm, column } = await open(orders)
    await orm.unit(async (uow) => {
      const [first, second] = await uow.getMany(Cart, [1, 2])
      await uow.setLinks(first, "lines", [await uow.get(Line, 1)])
      await uow.unlink(second, "lines", await uow.getMany(Line, [3, 1]))
      await uow.update(await uow.get(Line, 5), { cartId: null })
    })
    expect(await column("select id from line order by id")).toEqual([1, 4])
  })
})
