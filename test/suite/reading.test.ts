import { eq } from "drizzle-orm"
import { Schema } from "effect"
import { Where } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { Author, allBooks, Book, ids, library, tablesFor, titles } from "../support/library.ts"
import { coreSuite, failure, verbs } from "../support/suite.ts"

coreSuite("reading", ({ open, pick, sqlite, spell }) => {
  const { books } = tablesFor(sqlite)

  test("get sends exactly this, once, and opens no transaction", async () => {
    const { orm, log } = await open(library)
    await orm.unit((uow) => uow.get(Author, 2))
    log.length = 0
    await orm.unit(async (uow) => expect(await uow.get(Author, 1)).toBe(await uow.get(Author, 1)))
    expect(log).toEqual([
      spell(
        'select "author"."id" as "c0", "author"."name" as "c1", "author"."mentor_id" as "c2" from "author" where "author"."id" = $1::int8',
        expect.stringMatching(
          /^select .* as "c0", .* as "c1", .* as "c2" from "author" where "author"."id" = [^?]*\?[^?]*$/
        )
      )
    ])
  })

  test("get, getOrNull and getMany", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      expect(await failure(uow.get(Book, 99), "NotFound")).toMatchObject({ entity: "Book", key: 99 })
      expect(await uow.getOrNull(Book, 99)).toBeNull()
      expect(await uow.getOrNull(Book, 2 ** 40)).toBeNull()
      const first = await uow.getOrNull(Book, 1)
      sent()
      const many = await uow.getMany(Book, [3, 1, 2, 3])
      expect(ids(many)).toEqual([3, 1, 2, 3])
      expect(many[1]).toBe(first)
      expect(sent()).toHaveLength(1)
      expect(await uow.getMany(Book, [])).toEqual([])
      expect((await failure(uow.getMany(Book, [1, 98]), "NotFound")).key).toBe(98)
    })
  })

  test("filters", async () => {
    const { orm } = await open(library)
    const cases = [
      [{}, [1, 2, 3]],
      [{ authorId: 1, stock: 0 }, [2]],
      [{ price: null }, [3]],
      [{ price: "10" }, [1]],
      [{ title: "" }, []],
      [{ price: Where.ne(null) }, [1, 2]],
      [{ price: Where.ne("10") }, [2, 3]],
      [{ id: Where.in([1, 3, 9]) }, [1, 3]],
      [{ id: Where.in([]) }, []],
      [{ price: Where.in([null, "12.5"]) }, [2, 3]],
      [{ price: Where.not(Where.in(["10"])) }, [2, 3]],
      [{ price: Where.lt("10.001") }, [1]],
      [{ stock: Where.lte(2) }, [2, 3]],
      [{ stock: Where.gt(2) }, [1]],
      [{ stock: Where.and(Where.gte(2), Where.lt(5)) }, [3]],
      [{ title: Where.like("%ion%") }, [2, 3]],
      [{ title: Where.like("emma") }, []],
      [{ title: Where.ilike("emm_") }, [1]],
      [Where.or({ id: 1 }, Where.and({ authorId: 2 }, { stock: 2 })), [1, 3]],
      [Where.not({ price: Where.gt("11") }), [1, 3]],
      [Where.or(), []],
      [Where.and(), [1, 2, 3]]
    ]
    await orm.unit(async (uow) => {
      for (const [where, expected] of cases) {
        expect(ids(await uow.find(Book, { where, orderBy: { id: "asc" } })), JSON.stringify(where)).toEqual(expected)
        expect(await uow.count(Book, { where })).toBe(expected.length)
        expect(await uow.exists(Book, { where })).toBe(expected.length > 0)
      }
    })
  })

  test("order, limit and offset", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const order = async (options) => ids(await uow.find(Book, options))
      expect(await order({ orderBy: { authorId: "desc", title: "desc" } })).toEqual([3, 2, 1])
      expect(await order({ orderBy: [{ price: "asc nulls first" }] })).toEqual([3, 1, 2])
      expect(await order({ orderBy: { price: "desc nulls last" } })).toEqual([2, 1, 3])
      expect(await order({ orderBy: { title: "asc" }, limit: 1, offset: 1 })).toEqual([3])
      expect(await order({ limit: 0 })).toEqual([])
    })
  })

  test("an undefined key or filter value, or anything unknown, is refused with no statement", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const refused = [
        uow.get(Book, undefined),
        uow.get(Book, null),
        uow.get(Book, "1"),
        uow.getMany(Book, [1, undefined]),
        uow.removeByKey(Book, undefined),
        uow.find(Book, { where: { id: undefined } }),
        uow.find(Book, { where: { id: Where.in([undefined]) } }),
        uow.find(Book, { where: Where.or(undefined) }),
        uow.count(Book, { where: { colour: "red" } }),
        uow.find(Book, { where: { title: { ne: "" } } }),
        uow.find(Book, { where: { title: ["Emma"] } }),
        uow.find(Book, { were: { id: 1 } }),
        uow.find(Book, { orderBy: { title: "asc; drop table book" } }),
        uow.find(Book, { orderBy: { colour: "asc" } }),
        uow.find(Book, { limit: -1 }),
        uow.find(Book, { offset: "1" })
      ]
      await Promise.all(refused.map((promise) => failure(promise, "ValidationError")))
    })
    expect(sent()).toEqual([])
  })

  test("one row is one object, by key, by filter, by builder and by SQL, and no change is detected", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const book = await uow.get(Book, 1)
      expect((await uow.find(Book, { where: { title: "Emma" } }))[0]).toBe(book)
      expect((await uow.query(pick(allBooks)).all(Book))[0]).toBe(book)
      expect(await uow.sql("select * from book where id = :id", { id: 1 }).one(Book)).toBe(book)
      expect(await uow.save(book)).toBe(book)
    })
    expect(verbs(sent())).toEqual(["select", "select", "select", "select"])
  })

  test("the entities of a builder query are tracked, and can be saved", async () => {
    const { orm, column } = await open(library)
    const byAuthor = pick({
      kysely: (db) => db.selectFrom("book").selectAll().where("author_id", "=", 2),
      drizzle: (db) => db.select().from(books).where(eq(books.authorId, 2))
    })
    await orm.unit(async (uow) => uow.save((await uow.query(byAuthor).one(Book)).retitle("Labyrinths")))
    expect(await column("select title from book where id = 3")).toEqual(["Labyrinths"])
  })

  test("a query that is executed inside the callback is refused", async () => {
    const { orm } = await open(library)
    const error = await failure(
      orm.unit((uow) => uow.query((db) => pick(allBooks)(db).execute()).all(Book)),
      "DefinitionError"
    )
    expect(error.message).toMatch(/execute/)
  })

  test("a row changed elsewhere replaces a clean entry when it is read again", async () => {
    const { orm, exec } = await open(library)
    await orm.unit(async (uow) => {
      const [emma, persuasion] = await uow.getMany(Book, [1, 2])
      await exec("update book set title = 'Changed' where id = 1")
      expect(await uow.get(Book, 1)).toBe(emma)
      const found = await uow.find(Book, { where: { authorId: 1 }, orderBy: { id: "asc" } })
      expect(titles(found)).toEqual(["Changed", "Persuasion"])
      expect(found[1]).toBe(persuasion)
      expect(await uow.get(Book, 1)).toBe(found[0])
    })
  })

  test("refresh and evict", async () => {
    const { orm, exec } = await open(library)
    await orm.unit(async (uow) => {
      const [author, emma, persuasion] = [await uow.get(Author, 1), ...(await uow.getMany(Book, [1, 2]))]
      await uow.load(author.books)
      await exec(
        "update book set title = 'Changed' where id < 3; insert into book (author_id, title) values (1, 'New')"
      )
      expect((await uow.refresh(emma)).title).toBe("Changed")
      expect(await uow.get(Book, 2)).toBe(persuasion)
      await uow.evict(persuasion)
      expect((await uow.get(Book, 2)).title).toBe("Changed")
      expect(await uow.load(author.books)).toHaveLength(3)
      await exec("delete from book where id = 2")
      await failure(uow.refresh(persuasion), "NotFound")
      const staged = await uow.update(author, { name: "Jane" })
      await failure(uow.evict(author), "ValidationError")
      await uow.evict()
      expect(await uow.get(Author, 1)).toBe(staged)
    })
  })

  test("a repository binds the operations to one entity", async () => {
    const { orm } = await open(library)
    await orm.unit(async (uow) => {
      const repository = uow.repository(Book)
      const added = await repository.insert({ authorId: 3, title: "Cosmicomics" })
      await repository.update(added, { stock: 9 })
      await repository.removeByKey(2)
      expect(titles(await repository.find({ where: { stock: Where.gt(5) } }))).toEqual(["Cosmicomics"])
      expect(await repository.count()).toBe(3)
    })
  })
})

coreSuite("a field with ifNull", ({ open }) => {
  test("is filtered and ordered by the value that it shows", async () => {
    const { orm } = await open("create table bin (id int primary key, n int); insert into bin values (1, 3), (2, null)")
    class Bin extends entity("bin", { id: Schema.Int, n: Schema.Int }, { ifNull: { n: 0 } }) {}
    const found = async (options) => (await orm.unit((uow) => uow.find(Bin, options))).map(({ id }) => id)
    expect(await found({ where: { n: Where.lte(0) } })).toEqual([2])
    expect(await found({ orderBy: { n: "asc" } })).toEqual([2, 1])
    class Weighed extends entity("bin", { id: Schema.Int, n: Schema.String }, { ifNull: { n: "00" } }) {}
    expect(await orm.unit((uow) => uow.count(Weighed, { where: { n: "0" } }))).toBe(1)
    expect(() => entity("bin", { id: Schema.Int, n: Schema.Int }, { version: "n", ifNull: { n: 0 } })).toThrow(/ifNull/)
  })
})
