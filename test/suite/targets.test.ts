import { Effect, Schema } from "effect"
import { mapped } from "rowbound"
import * as v from "valibot"
import { expect, test } from "vitest"
import * as z from "zod"
import { Author, allBooks, Book, library } from "../support/library.ts"
import { captureLogs } from "../support/logs.ts"
import { coreSuite, failure } from "../support/suite.ts"

const { Int, String: Text, Struct } = Schema
const perAuthor = "select author_id, count(*) as book_count from book group by 1 order by 1"
const counts = [
  { authorId: 1, bookCount: 2 },
  { authorId: 2, bookCount: 1 }
]

coreSuite("targets", ({ open, pick, spell }) => {
  const inUnit = async (body) => (await open(library)).orm.unit(body)

  test("Effect Schemas, zod and valibot give the same values on every driver", () =>
    inUnit(async (uow) => {
      class Tally extends Schema.Class<Tally>("Tally")({ authorId: Int, bookCount: Int }) {}
      const targets = [
        Struct({ authorId: Int, bookCount: Int }),
        Tally,
        z.strictObject({ authorId: z.number(), bookCount: z.number() }),
        v.object({ authorId: v.number(), bookCount: v.number() })
      ]
      for (const target of targets)
        expect((await uow.sql(perAuthor).all(target)).map((it) => ({ ...it }))).toEqual(counts)
      expect(await uow.sql(perAuthor).first(Tally)).toBeInstanceOf(Tally)
      expect(await uow.sql(perAuthor).first(z.object({ bookCount: z.bigint() }).transform((it) => it.bookCount))).toBe(
        2n
      )
      expect(await uow.sql(perAuthor).first(Struct({ n: Text }).pipe(Schema.encodeKeys({ n: "book_count" })))).toEqual({
        n: "2"
      })
      const Either = Schema.Union([Struct({ authorId: Schema.Literal(2) }), Struct({ bookCount: Int })])
      expect(await uow.sql(perAuthor).all(Either)).toEqual([{ bookCount: 2 }, { authorId: 2 }])
    }))

  test("plain classes, scalars and row functions", () =>
    inUnit(async (uow) => {
      class Tally {
        authorId?: number
        bookCount = 0
        describe() {
          return `${this.authorId}: ${this.bookCount + 1}`
        }
      }
      expect((await uow.sql(perAuthor).all(Tally)).map((it) => it.describe())).toEqual(["1: 3", "2: 2"])
      const count = uow.sql("select count(*) from book")
      expect([
        await count.one(Int),
        await count.one(Schema.BigInt),
        await count.one(Text),
        await count.one(z.number())
      ]).toEqual([3, 3n, "3", 3])
      expect(await uow.query(pick(allBooks)).all((row, index) => `${index} ${row.title}`)).toEqual([
        "0 Emma",
        "1 Persuasion",
        "2 Ficciones"
      ])
      expect((await failure(uow.sql(perAuthor).all(Int), "MappingError")).expected).toBe("one column")
      await failure(uow.sql(perAuthor).all({}), "DefinitionError")
    }))

  test("untracked entities stay out of the identity map", () =>
    inUnit(async (uow) => {
      const [untracked] = await uow.query(pick(allBooks)).all(mapped(Book, { tracked: false }))
      expect(untracked).toBeInstanceOf(Book)
      expect(await uow.get(Book, 1)).not.toBe(untracked)
      expect(await uow.get(Book, 1)).toEqual(untracked)
    }))

  test("shapes", () =>
    inUnit(async (uow) => {
      const [books, none] = [uow.query(pick(allBooks)), uow.sql("select * from book where false")]
      const all = await books.all(Book)
      expect([await books.first(Book), await none.first(Book), await none.optional(Book)]).toEqual([all[0], null, null])
      expect(await uow.sql("select * from book where id = 2").optional(Book)).toBe(all[1])
      expect(await uow.sql("select author_id from book").set(Int)).toEqual(new Set([1, 2]))
      expect(await books.column("stock", Int)).toEqual([5, 0, 2])
      expect((await books.map(Book, "title")).get("Emma")).toBe(all[0])
      expect(await books.groups(Book, "authorId")).toEqual(
        new Map([
          [1, all.slice(0, 2)],
          [2, [all[2]]]
        ])
      )
      const sameTimes = uow.sql(`select '2024-01-01 00:00:00${spell("+00", "+00:00")}' as at from book`)
      expect((await sameTimes.groups(Struct({ at: Schema.Date }), "at")).size).toBe(1)
      await failure(none.one(Book), "NotFound")
      expect(await failure(books.one(Book), "TooManyRows")).toMatchObject({ entity: "Book", count: 3 })
      await failure(books.optional(Book), "TooManyRows")
      await failure(books.map(Book, "authorId"), "TooManyRows")
    }))

  test("naming strategies, overrides and fields that are not columns", () =>
    inUnit(async (uow) => {
      const query = uow.sql(
        `select 'i' as "firstName", 's' as first_name, 'k' as "first-name", 'c' as "COL_FIRSTNAME", 'o' as other`
      )
      const Name = Struct({ firstName: Text })
      const read = async (options) => (await query.one(mapped(Name, options))).firstName
      const strategies = ["identity", "snake_case", "kebab-case", (field) => `COL_${field.toUpperCase()}`]
      expect(await Promise.all(strategies.map((naming) => read({ naming })))).toEqual([..."iskc"])
      expect(await read({ columns: { firstName: "other" } })).toBe("o")
      expect(await read({ ignore: ["firstName"], defaults: { firstName: "d" } })).toBe("d")
      expect((await failure(query.one(Name), "MappingError")).expected).toBe("one matching column")
    }))

  test("a missing column is an error, unless there is a default or the mapping is lenient, and is then logged once", () =>
    inUnit(async (uow) => {
      const logs = captureLogs()
      const query = uow.sql("select id from book order by id")
      const strict = Struct({ id: Int, a: Text })
      expect(await failure(query.all(strict), "MappingError")).toMatchObject({ field: "a", found: "no such column" })
      const defaulted = Struct({ id: Int, b: Text.pipe(Schema.withDecodingDefaultKey(Effect.succeed("x"))) })
      for (let times = 0; times < 2; times++) {
        expect(await query.first(defaulted)).toEqual({ id: 1, b: "x" })
        expect(await query.first(mapped(strict, { lenient: true }))).toEqual({ id: 1 })
      }
      await query.all(mapped(Struct({ id: Int, c: Text, d: Text }), { lenient: true, quiet: ["c"] }))
      await query.all(mapped(Struct({ id: Int, e: Text }), { lenient: true, quiet: true }))
      expect(logs().map((line) => /Schema\.(\w)/.exec(line)[1])).toEqual([..."bad"])
    }))

  test("an extra column is ignored, or an error in strict mode, and NULL needs a default", () =>
    inUnit(async (uow) => {
      const query = uow.sql("select id, price from book order by id")
      expect(await query.first(Struct({ id: Int }))).toEqual({ id: 1 })
      expect((await failure(query.all(mapped(Struct({ id: Int }), { strict: true })), "MappingError")).column).toBe(
        "price"
      )
      const Priced = Struct({ id: Int, price: Schema.Number }).annotate({ identifier: "Priced" })
      const error = await failure(query.all(Priced), "MappingError")
      expect(error).toMatchObject({
        target: "Priced",
        field: "price",
        column: "price",
        row: 3,
        expected: "number",
        found: "NULL"
      })
      expect(error.message).toMatch(/^Priced\.price \(column price, row 3\): expected number, found NULL\./)
      expect(
        (await query.all(mapped(Priced, { strict: true, ifNull: { price: 0 } }))).map(({ price }) => price)
      ).toEqual([10, 12.5, 0])
      expect(await failure(query.all(z.object({ price: z.number() })), "MappingError")).toMatchObject({
        field: "price",
        row: 3,
        expected: "number",
        found: "NULL"
      })
    }))

  test("a partly selected row is never a tracked entity, and cannot be saved", () =>
    inUnit(async (uow) => {
      const query = uow.sql("select id, title, version from book where id = 1")
      await failure(query.one(Book), "MappingError")
      const partial = await query.one(mapped(Book, { lenient: true, quiet: true }))
      expect([partial.title, partial.stock]).toEqual(["Emma", undefined])
      expect((await uow.get(Book, 1)).stock).toBe(5)
      await failure(uow.save(partial.retitle("Half")), "ValidationError")
    }))

  test("a star over two tables never gives an entity the other table's key", () =>
    inUnit(async (uow) => {
      const joined = "from author join book on book.author_id = author.id where book.id = 3"
      for (const text of [
        `select * ${joined}`,
        `select author.*, book.id ${joined}`,
        `select * from (select * ${joined}) hidden`
      ]) {
        expect((await failure(uow.sql(text).one(Author), "MappingError")).column).toBe("id")
      }
      expect((await uow.sql(`select author.*, book.title ${joined}`).one(Author)).id).toBe(2)
      expect(await uow.sql(`select * ${joined}`).one(Struct({ name: Text, title: Text }))).toEqual({
        name: "Borges",
        title: "Ficciones"
      })
    }))

  test("nor does one in RETURNING, which dooms the transaction", () =>
    inUnit(async (uow) => {
      await failure(
        uow.sql("update author set name = name from book where book.id = 3 and author.id = 2 returning *").one(Author),
        "MappingError"
      )
      await failure(uow.count(Book), "TransactionAborted")
      await uow.rollback()
    }))
})
