import { Effect, Schema } from "effect"
import { repository, Sql, unitOfWork, Where } from "rowbound"
import { expect, test } from "vitest"
import { runEffect } from "../support/effect-api.ts"
import { Author, Book, ids, library, Tag, tablesFor } from "../support/library.ts"
import { sqliteDrivers } from "../support/sqlite/drivers.ts"
import { failure, suite } from "../support/suite.ts"

const labels = "select label from tag where id > 3 order by id"
const stocks = "select stock from book order by id"
const ignore = () => {}
const driver = ["pg", ...Object.keys(sqliteDrivers)]

suite(
  "work that is not awaited",
  ({ open }) => {
    test("is included, with all that follows from it", async () => {
      const { orm, column } = await open(library)
      await orm.unit((uow) => {
        void uow.add(Tag, { label: "plain" })
        void uow.nested((inner) => void inner.get(Book, 3).then((book) => inner.update(book, { stock: 3 })))
        for (const id of [1, 2]) {
          void (async () => {
            const book = await uow.get(Book, id)
            await uow.load(book.author)
            await uow.update(await uow.update(book, { stock: 9 }), { stock: id })
          })()
        }
      })
      expect([await column(labels), await column(stocks)]).toEqual([["plain"], [1, 2, 3]])
    })

    test("is included when none of it has to wait for the database", async () => {
      const { orm, column } = await open(library)
      await orm.unit(async (uow) => {
        await uow.get(Book, 1)
        void (async () => {
          for (let count = 0; count < 40; count++) await uow.get(Book, 1)
          await uow.update(await uow.get(Book, 1), { stock: 1 })
        })()
      })
      expect(await column(stocks)).toEqual([1, 0, 2])
    })

    test.each([
      ["alone", "ValidationError", (uow, book) => void uow.update(book, { title: "" })],
      [
        "behind then and finally",
        "ValidationError",
        (uow, book) => void uow.update(book, { title: "" }).then(ignore).finally(ignore)
      ],
      [
        "in an async function",
        "ValidationError",
        (uow, book) => void (async () => await uow.update(book, { title: "" }))().catch(ignore)
      ],
      ["after the function has returned", "NotFound", (uow) => void uow.removeByKey(Book, 99).catch(ignore)],
      [
        "in a nested unit",
        "ValidationError",
        (uow, book) => uow.nested((inner) => void inner.update(book, { title: "" }))
      ],
      [
        "before a commit",
        "TransactionAborted",
        (uow, book) => {
          void uow.update(book, { title: "" })
          return uow.commit()
        }
      ]
    ])("fails the unit if it is refused %s", async (_, tag, start) => {
      const { orm, column } = await open(library)
      const unit = orm.unit(async (uow) => {
        await uow.insert(Tag, { label: "half" })
        const started = start(uow, await uow.get(Book, 1))
        if (started !== undefined) await started
      })
      await failure(unit, tag)
      expect(await column(labels)).toEqual([])
    })

    test("does not fail the unit if the function handles the refusal, or rolls back", async () => {
      const { orm, column } = await open(library)
      await orm.unit(async (uow) => {
        const book = await uow.get(Book, 1)
        void uow.update(book, { title: "" })
        await uow.rollback()
        const early = uow.update(book, { title: "" })
        await uow.add(Tag, { label: "kept" })
        await early.then(ignore).catch(ignore)
        await Promise.all([uow.get(Book, 98), uow.get(Author, 99)]).catch(ignore)
      })
      expect(await column(labels)).toEqual(["kept"])
    })

    test("fails the unit even if the function has handled an earlier failure", async () => {
      const { orm, column } = await open(library)
      const unit = orm.unit(async (uow) => {
        await Promise.all([uow.get(Book, 99).catch(ignore), uow.get(Author, 1)])
        for (const id of [1, 98, 3])
          void (async () => uow.update(await uow.get(Book, id), { stock: 9 }))().catch(ignore)
      })
      await failure(unit, "NotFound")
      expect(await column(stocks)).toEqual([5, 0, 2])
    })

    test("fails the unit if it starts between the function's end and COMMIT", async () => {
      const { orm, column } = await open(library)
      let late: () => Promise<void>
      const unit = orm.unit(
        async (uow) => {
          await uow.add(Tag, { label: "half" })
          const hookStarted = new Promise((resolve) => {
            late = () => Promise.all([resolve(), straggler])
          })
          const straggler = hookStarted.then(() => failure(uow.add(Tag, { label: "late" }), "UnitClosed"))
        },
        { beforeCommit: () => late() }
      )
      await failure(unit, "UnitClosed")
      expect(await column(labels)).toEqual([])
    })
  },
  { api: ["promise"], driver }
)

suite(
  "a fiber that is not joined",
  ({ open }) => {
    const [books, tags] = [repository(Book), repository(Tag)]
    const forking = async (id) => {
      const { orm, column } = await open(library)
      const restock = Effect.flatMap(books.get(id), (book) => books.update(book, { stock: 1 }))
      const unit = Effect.andThen(tags.insert({ label: "half" }), Effect.forkChild(restock))
      const outcome = await runEffect(Effect.provide(unitOfWork(unit), orm.layer)).then(ignore, (error) => error)
      return [outcome?._tag, outcome?.cause._tag, await column(labels), await column(stocks)]
    }

    test("is included", async () => {
      expect(await forking(1)).toEqual([undefined, undefined, ["half"], [1, 0, 2]])
    })

    test("is included in a unit that has only read", async () => {
      const { orm, column } = await open(library)
      const unit = Effect.flatMap(books.get(1), (book) => Effect.forkChild(books.update(book, { stock: 1 })))
      await runEffect(Effect.provide(unitOfWork(unit), orm.layer))
      expect(await column(stocks)).toEqual([1, 0, 2])
    })

    test("fails the unit if it is refused", async () => {
      expect(await forking(99)).toEqual(["TransactionAborted", "NotFound", [], [5, 0, 2]])
    })
  },
  { api: ["effect"], driver }
)

suite(
  "a query that is awaited but given no shape",
  ({ open, pick, sqlite, spell }) => {
    const builder = pick({
      kysely: (db) => db.deleteFrom("review"),
      drizzle: spell(
        (db) => db.execute("delete from review"),
        (db) => db.delete(tablesFor(sqlite).reviews)
      )
    })

    test.each([
      ["SQL", (uow) => uow.sql("delete from review")],
      ["SQL with a bound value", (uow) => uow.sql("delete from review where id = :id").bind("id", 1)],
      ["a builder", (uow) => uow.query(builder)],
      ["a routine", (uow) => uow.call("anything")]
    ])("fails the unit if it is a write in %s", async (_, query) => {
      const { orm, column } = await open(library)
      const unit = orm.unit(async (uow) => {
        await uow.add(Tag, { label: "half" })
        await query(uow)
      })
      expect((await failure(unit, "ValidationError")).message).toMatch(/execute\(\)/)
      expect(await column(labels)).toEqual([])
    })

    test("fails commit() too", async () => {
      const { orm, column } = await open(library)
      const unit = orm.unit(async (uow) => {
        await uow.add(Tag, { label: "half" })
        await uow.sql("delete from review")
        await failure(uow.commit(), "ValidationError")
      })
      await failure(unit, "TransactionAborted")
      expect(await column(labels)).toEqual([])
    })

    test("is harmless if it only reads, or is run later", async () => {
      const { orm } = await open(library)
      const count = await orm.unit(async (uow) => {
        await uow.sql("select 1")
        return (await uow.sql("delete from review where id = :id")).bind("id", 1).execute()
      })
      expect(count).toBe(1)
    })
  },
  { driver }
)

suite(
  "arguments are read when an operation is called",
  ({ open, spell }) => {
    test("by every kind of operation", async () => {
      const { orm, column } = await open(library)
      const results = await orm.unit(async (uow) => {
        const books = await uow.getMany(Book, [1, 2])
        const [patch, row, keys, params] = [{}, {}, [], {}]
        const options = { where: { id: Where.in(keys) } }
        const work = [uow.count(Author)]
        for (const book of books) {
          Object.assign(patch, { stock: book.id * 10 })
          Object.assign(row, { label: `tag ${book.id}` })
          Object.assign(params, { keys, text: Sql.of(spell("array[:keys]::text", "json_array(:keys)"), { keys }) })
          keys[0] = book.id
          work.push(
            uow.update(book, patch),
            uow.add(Tag, row),
            uow.getMany(Book, keys).then(ids),
            uow.find(Book, options).then(ids)
          )
          work.push(uow.sql("select id from book where id in (:keys) and length(:text) > 0", params).all(Schema.Int))
        }
        keys[0] = 3
        return (await Promise.all(work)).filter(Array.isArray)
      })
      expect(results).toEqual([[1], [1], [1], [2], [2], [2]])
      expect([await column(stocks), await column(labels)]).toEqual([
        [10, 20, 2],
        ["tag 1", "tag 2"]
      ])
    })

    test("from a generator that fills one object again", async () => {
      const { orm, column } = await open(library)
      function* rows() {
        const row = {}
        for (const label of "ab") yield Object.assign(row, { label })
      }
      await orm.unit((uow) => uow.addMany(Tag, rows()))
      expect(await column(labels)).toEqual(["a", "b"])
    })

    test("from a unit's settings", async () => {
      const { orm } = await open(library)
      const settings = { "app.user": "first" }
      const unit = orm.unit((uow) => uow.sql("select current_setting('app.user')").one(Schema.String), { settings })
      settings["app.user"] = "second"
      expect(await unit).toBe("first")
    })

    test("and a circular one is still a typed error", async () => {
      const { orm } = await open(library)
      const where = {}
      Object.assign(where, { id: where, title: where, stock: where })
      await failure(
        orm.unit((uow) => uow.find(Book, { where })),
        "ValidationError"
      )
    })
  },
  { host: ["kysely"], driver }
)
