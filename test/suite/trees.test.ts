import { eq, gt } from "drizzle-orm"
import { alias } from "drizzle-orm/pg-core"
import { alias as sqliteAlias } from "drizzle-orm/sqlite-core"
import { Schema } from "effect"
import { mapped, Sql, tree, Where } from "rowbound"
import { expect, test } from "vitest"
import { Author, Book, ids, library, Review, Tag, tablesFor, titles } from "../support/library.ts"
import { collect, failure, suite, verbs } from "../support/suite.ts"

const { Int, String: Text, Struct } = Schema

const Shelf = tree(Author, { mentor: Author, books: [tree(Book, { reviews: [Review], tags: [Tag] })] })

const shelves = (order: string) => `select :columns from author
  left join author m on m.id = author.mentor_id left join book on book.author_id = author.id left join review on review.book_id = book.id
  left join book_tag on book_tag.book_id = book.id left join tag on tag.id = book_tag.tag_id order by ${order}`

const columns = { columns: Sql.columns(Shelf, { mentor: "m" }) }

const outline = (list) =>
  list
    .map(({ name, mentor, books }) => [
      name,
      mentor?.name ?? null,
      books.map((book) => [book.id, ids(book.reviews).sort(), ids(book.tags).sort()]).sort()
    ])
    .sort()

const expected = [
  [
    "Austen",
    null,
    [
      [1, [1, 2], [1, 3]],
      [2, [], []]
    ]
  ],
  ["Borges", "Austen", [[3, [3], [1, 2]]]],
  ["Calvino", "Borges", []]
]

suite("join trees", ({ open, pick, sqlite, spell }) => {
  const { authors, books } = tablesFor(sqlite)

  test("rows in any order become a tree with no duplicates, through the identity map", async () => {
    const { orm, sent } = await open(library)
    await orm.unit(async (uow) => {
      const found = await uow.sql(shelves("tag.id, review.id desc"), columns).all(Shelf)
      expect(outline(found)).toEqual(expected)
      const borges = found.find(({ id }) => id === 2)
      expect(borges.mentor).toBe(await uow.get(Author, 1))
      expect(borges.books[0].reviews[0]).toBe(await uow.get(Review, 3))
      expect((await uow.get(Book, 3)).title).toBe(borges.books[0].title)
    })
    expect(sent()).toHaveLength(1)
  })

  test("the select helper writes a builder's select list", async () => {
    const { orm, sent } = await open(library)
    const target = tree(Author, { mentor: Author, books: [Book] })
    const mentors = spell(alias, sqliteAlias)(authors, "m")
    const query = pick({
      kysely: (db, select) =>
        db
          .selectFrom("author")
          .leftJoin("author as m", "m.id", "author.mentor_id")
          .leftJoin("book", "book.author_id", "author.id")
          .select(select(target, { mentor: "m" }))
          .orderBy("author.id")
          .orderBy("book.id"),
      drizzle: (db, select) =>
        db
          .select(select(target, { mentor: "m" }))
          .from(authors)
          .leftJoin(mentors, eq(mentors.id, authors.mentorId))
          .leftJoin(books, eq(books.authorId, authors.id))
          .orderBy(authors.id, books.id)
    })
    const found = await orm.unit((uow) => uow.query(query).all(target))
    expect(found.map(({ mentor, books }) => [mentor?.id, titles(books)])).toEqual([
      [undefined, ["Emma", "Persuasion"]],
      [1, ["Ficciones"]],
      [2, []]
    ])
    expect(sent()).toHaveLength(1)
  })

  test("dotted and prefixed aliases, Schemas and lists of scalars", async () => {
    const { orm } = await open(`${library}; insert into review (book_id, stars) values (1, 5)`)
    const Title = Struct({ title: Text })
    const from =
      "from book join author a on a.id = author_id left join review r on r.book_id = book.id where book.id < 3 order by book.id, r.id"
    await orm.unit(async (uow) => {
      const result = [
        { title: "Emma", author: { name: "Austen" }, stars: [5, 3, 5] },
        { title: "Persuasion", author: { name: "Austen" }, stars: [] }
      ]
      const Name = Struct({ name: Text })
      for (const name of ['"author.name"', "author_name", '"authorName"']) {
        expect(
          await uow
            .sql(`select title, a.name as ${name}, stars ${from}`)
            .all(tree(Title, { author: Name, stars: [Int] }))
        ).toEqual(result)
      }
      const prefixed = tree(mapped(Title, { prefix: "b_", key: "id" }), {
        author: mapped(Name, { prefix: "a_" }),
        stars: [Int]
      })
      expect(
        await uow.sql(`select book.id as b_id, title as b_title, a.name as a_name, stars ${from}`).all(prefixed)
      ).toEqual(result)
      await failure(
        uow.sql(`select title, stars ${from}`).all(tree(mapped(Title, { key: "title" }), { stars: Int })),
        "TooManyRows"
      )
      const error = await failure(
        uow.sql(`select title, a.name as "author.name" ${from}`).all(tree(Title, { author: Struct({ name: Int }) })),
        "MappingError"
      )
      expect(error).toMatchObject({ field: "name", column: "author.name", row: 1 })
    })
  })

  test("a matched row whose first column is NULL is present", async () => {
    const { orm } = await open(library)
    const query = pick({
      kysely: (db) =>
        db
          .selectFrom("author")
          .leftJoin("book", "book.author_id", "author.id")
          .selectAll("author")
          .select(
            ["price", "id", "author_id", "title", "stock", "version"].map((name) => `book.${name} as books_${name}`)
          )
          .orderBy("author.id")
          .orderBy("book.id"),
      drizzle: (db) =>
        db.select().from(authors).leftJoin(books, eq(books.authorId, authors.id)).orderBy(authors.id, books.id)
    })
    const found = await orm.unit((uow) => uow.query(query).all(tree(Author, { books: [Book] })))
    expect(found.map(({ books }) => titles(books))).toEqual([["Emma", "Persuasion"], ["Ficciones"], []])
  })

  test("a join that is filtered to some children does not pass for the relation", async () => {
    const { orm } = await open(library)
    const target = tree(Author, { books: [Book] })
    await orm.unit(async (uow) => {
      const partial = await uow
        .sql("select :all from author join book on author_id = author.id where book.id = 1", {
          all: Sql.columns(target)
        })
        .one(target)
      expect(partial.books).toHaveLength(1)
      expect(await uow.load((await uow.get(Author, 1)).books)).toHaveLength(2)
    })
  })

  test("rows nested as JSON map too, exactly", async () => {
    const { orm } = await open(library)
    const pairs = ["id", "author_id", "title", "price", "stock", "version"].map((name) => `'${name}', book.${name}`)
    const list = spell("json_agg(book order by id)", `json_group_array(json_object(${pairs}) order by id)`)
    const text = `select author.*, (select ${list} from book where author_id = author.id) as books from author order by id`
    await orm.unit(async (uow) => {
      const found = await uow.sql(text).all(tree(Author, { books: [Book] }))
      expect(found.map(({ books }) => books.map(({ price }) => price))).toEqual([["10.00", "12.50"], [null], []])
      expect(found[0].books[0]).toBe(await uow.get(Book, 1))
    })
  })
})

suite("streams", ({ open, pick, sqlite, spell }) => {
  const { books, reviews } = tablesFor(sqlite)
  const many = `${library}; insert into book (author_id, title) select 3, 'n' || n from generate_series(1, 22) n`
  // On SQLite, a cursor is a temporary table.
  const cursors = (uow) =>
    uow.sql(`select count(*) from ${spell("pg_cursors", "sqlite_temp_master")} where name <> ''`).one(Int)
  const fetching = (times: number) =>
    spell(["declare", ...Array(times).fill("fetch"), "close"], ["insert", ...Array(times).fill("select")])

  test("fetch from a cursor in batches, by filter, builder or SQL", async () => {
    const { orm, sent } = await open(many)
    const joined = pick({
      kysely: (db) =>
        db
          .selectFrom("book")
          .innerJoin("review", "review.book_id", "book.id")
          .selectAll("book")
          .where("stars", ">", 3)
          .orderBy("book.id"),
      drizzle: (db) =>
        db
          .select()
          .from(books)
          .innerJoin(reviews, eq(reviews.bookId, books.id))
          .where(gt(reviews.stars, 3))
          .orderBy(books.id)
    })
    await orm.unit(async (uow) => {
      const all = await collect(uow.stream(Book, { where: { id: Where.gt(0) }, orderBy: { id: "asc" }, fetchSize: 10 }))
      expect(ids(all)).toEqual(Array.from({ length: 25 }, (_, n) => n + 1))
      expect(verbs(sent())).toEqual(fetching(3))
      expect(await collect(uow.query(joined).stream(Book, { fetchSize: 1 }))).toEqual([all[0], all[2]])
      expect(
        await collect(uow.sql("select id from book where id in (:ids) order by id", { ids: [2, 9] }).stream(Int))
      ).toEqual([2, 9])
    })
  })

  test.each([1, 2, 3, 100])(
    "a sorted join gives one whole parent at a time, with %i rows in a fetch",
    async (fetchSize) => {
      const { orm } = await open(library)
      expect(
        outline(await orm.unit((uow) => collect(uow.sql(shelves("author.id"), columns).stream(Shelf, { fetchSize }))))
      ).toEqual(expected)
    }
  )

  test("an unsorted join, a bad row and a commit in mid-stream are typed errors", async () => {
    const { orm } = await open(many)
    await orm.unit(async (uow) => {
      await failure(
        collect(uow.sql(shelves("tag.id, author.id"), columns).stream(Shelf, { fetchSize: 5 })),
        "MappingError"
      )
      const error = await failure(
        collect(uow.sql("select nullif(id, 14) from book order by id").stream(Int, { fetchSize: 5 })),
        "MappingError"
      )
      expect(error.row).toBe(14)
      expect(await cursors(uow)).toBe(0)
      const committing = async () => {
        for await (const _ of uow.stream(Book, { fetchSize: 5 })) await uow.commit()
      }
      await failure(committing(), "ValidationError")
    })
  })

  test("streamed entities can be changed and saved, in batches, and a later row never undoes a change", async () => {
    const { orm, sent, column } = await open(many, { identityMapSize: 8 })
    await orm.unit(async (uow) => {
      for await (const book of uow.stream(Book, { orderBy: { id: "asc" }, fetchSize: 10 })) {
        if (book.id === 1) await uow.update(await uow.get(Book, 25), { title: "Ahead" })
        await uow.update(book, { stock: 100 })
      }
    })
    expect(verbs(sent()).filter((verb) => verb === "update book")).toHaveLength(3)
    expect(await column("select count(*)::int from book where stock = 100")).toEqual([25])
    expect(await column("select title from book where id = 25")).toEqual(["Ahead"])
  })

  test("stopping early closes the cursor", async () => {
    const { orm, sent } = await open(many)
    await orm.unit(async (uow) => {
      for await (const book of uow.stream(Book, { fetchSize: 2 })) if (book.id === 3) break
      expect(verbs(sent())).toEqual(fetching(2))
      expect(await cursors(uow)).toBe(0)
    })
  })
})

suite("a streamed tree in the wrong order", ({ open }) => {
  test.each([1, 10])("is refused, %i rows at a time", async (fetchSize) => {
    const { orm } = await open(`${library}; insert into book (author_id, title) values (1, 'Sanditon')`)
    const shape = tree(Author, { books: [Book] })
    const text = "select :columns from author join book on author_id = author.id order by book.id"
    const read = (uow) => collect(uow.sql(text, { columns: Sql.columns(shape) }).stream(shape, { fetchSize }))
    expect((await failure(orm.unit(read), "MappingError")).message).toMatch(/Order the query/)
  })
})
