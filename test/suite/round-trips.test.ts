import { eq, sql } from "drizzle-orm"
import { Schema } from "effect"
import { CamelCasePlugin } from "kysely"
import { expect, test } from "vitest"
import { isPostgresJs3 } from "../support/hosts.ts"
import { Author, allBooks, Book, library, Review, Tag, tablesFor } from "../support/library.ts"
import { counting } from "../support/round-trips.ts"
import { failure, suite } from "../support/suite.ts"

const stocks = "select stock from book order by id"
const fails = () => Promise.reject(new Error("failed"))

suite("round trips", ({ open, pick, host, driver, sqlite, spell }) => {
  const { books } = tablesFor(sqlite)
  /** On SQLite even a single write has a transaction, which costs no round trip there. */
  const lone = (verb: string) => spell(verb, `begin ${verb} commit`)

  test("the common units take the fewest", async () => {
    const { trips, log, column } = await counting(open, library)
    const units = [
      ["select", (uow) => uow.query(pick(allBooks)).all(Book)],
      ["select", (uow) => uow.sql("select cast(count(*) as int) from book where id > :id", { id: 0 }).one(Schema.Int)],
      [lone("insert"), (uow) => uow.add(Tag, { label: "one" })],
      [
        lone("insert"),
        (uow) =>
          uow.addMany(
            Book,
            ["A", "B"].map((title) => ({ authorId: 1, title, price: "1.5" }))
          )
      ],
      [`select ${lone("update")}`, async (uow) => uow.update(await uow.get(Book, 1), { stock: 7, price: "2" })],
      [
        `select ${lone("update")}`,
        async (uow) => uow.updateMany(await uow.find(Book, { where: { authorId: 1 } }), { stock: 8 })
      ],
      [`select ${lone("update")}`, async (uow) => uow.updateMany(await uow.find(Author), { mentorId: null })],
      [`select ${lone("delete")}`, async (uow) => uow.removeMany(await uow.find(Review))],
      [
        spell("begin with commit", "begin select update commit"),
        (uow) => uow.upsert(Book, { id: 3, authorId: 2, title: "New", price: "3" })
      ],
      [
        spell("begin with commit", "begin select commit"),
        (uow) => uow.upsert(Author, { name: "Austen", mentorId: null }, { on: "name" })
      ]
    ]
    await trips((uow) => uow.insert(Tag, { label: "warm" }).then(() => uow.count(Review)))
    for (const [expected, body] of units) {
      log.length = 0
      expect(await trips(body)).toBe(expected)
      // The host's own log shows that nothing else was sent. Not every driver logs BEGIN and COMMIT.
      const logged = log.filter(
        (text) => !/^(begin|commit|.* pg_backend_pid|\/\* rowbound: (catalog|param|check))/.test(text)
      )
      // There, Rowbound must check that a transaction has kept its connection.
      if (host === "kysely" && isPostgresJs3(driver) && expected.startsWith("begin")) continue
      expect(logged).toHaveLength(expected.replace(/begin | commit/g, "").split(" ").length)
    }
    const price = spell("price", "printf('%.2f', price)")
    expect(await column(`select concat_ws(' ', title, ${price}, stock, version) from book order by id`)).toEqual([
      "Emma 2.00 8 3",
      "Persuasion 12.50 8 2",
      "New 3.00 2 2",
      "A 1.50 8 2",
      "B 1.50 8 2"
    ])
  })

  test("a select that can write through a view, a policy, a field, a keyword or an operator is rolled back", async () => {
    const restock = "language sql as 'update book set stock = 99 returning true'"
    const { trips, column, exec, ormOn } = await counting(
      open,
      `${library}; create function restock() returns bool ${restock}; create function refill(tag) returns bool ${restock};
      create function next(int) returns bool stable language plpgsql as 'begin return restock(); end';
      create view inner_view as select restock() as done; create view outer_view as select * from inner_view;
      create table guarded (id int); alter table guarded enable row level security`
    )
    const selecting = (text) => (uow) => uow.sql(text).all(Schema.Boolean).then(fails)
    for (const text of [
      "select done from outer_view",
      "select t.refill from tag t",
      "select true from guarded",
      "select next(1)"
    ])
      expect(await trips(selecting(text))).toBe("begin select rollback failed")
    await exec(`create function both_of(int, bool) returns bool ${restock};
      create operator ### (leftarg = int, rightarg = bool, function = both_of)`)
    await expect(ormOn().unit(selecting("select 1 ### true"))).rejects.toThrow("failed")
    expect(await column(stocks)).toEqual([5, 0, 2])
  })

  test("a builder is made once, and joins the transaction that it turns out to need", async () => {
    const { trips, column } = await counting(open, library)
    let calls = 0
    const restock = pick({
      kysely: (db) => db.updateTable("book").set({ stock: ++calls }).returning("id"),
      drizzle: (db) => db.update(books).set({ stock: ++calls }).returning({ id: books.id })
    })
    expect(await trips((uow) => uow.query(restock).all(Schema.Int).then(fails))).toBe("begin update rollback failed")
    expect([calls, await column(stocks)]).toEqual([1, [5, 0, 2]])
  })

  test("so does one that locks", async () => {
    const { trips } = await counting(open, library)
    let calls = 0
    const lock = pick({
      kysely: (db) => db.selectFrom("book").select("id").where("id", "=", ++calls).forUpdate(),
      drizzle: (db) => db.select({ id: books.id }).from(books).where(eq(books.id, ++calls)).for("update")
    })
    expect(await trips((uow) => uow.query(lock).one(Schema.Int))).toBe("begin select commit")
    expect(calls).toBe(1)
  })

  test("what else is sent through a query's db is part of the unit", async () => {
    const { orm, exec, column } = await open(library)
    const restock = pick({
      kysely: (db) => db.updateTable("book").set({ stock: 9 }).execute(),
      drizzle: (db) => db.execute(sql`update book set stock = 9`)
    })
    let kept: unknown
    const keeping = (db) => {
      kept = db
      return pick(allBooks)(db)
    }
    const work = async (uow) => {
      await uow.query(keeping).all(Book)
      await restock(kept)
    }
    await expect(orm.unit((uow) => work(uow).then(fails))).rejects.toThrow("failed")
    await failure(Promise.resolve(restock(kept)), "UnitClosed")
    expect(await column(stocks)).toEqual([5, 0, 2])
    await orm.unit(work)
    expect(await column(stocks)).toEqual([9, 9, 9])
    await exec("update book set stock = 0")
    await orm.unit(async (uow) => {
      await uow.query(keeping).all(Book)
      restock(kept).then(() => {})
    })
    expect(await column(stocks)).toEqual([9, 9, 9])
  })

  test("so is a write that was built on another db", async () => {
    const { orm, db, column } = await open(library)
    const restock = pick({
      kysely: () => db.updateTable("book").set({ stock: 9 }),
      drizzle: () => db.update(books).set({ stock: 9 })
    })
    await expect(orm.unit((uow) => uow.query(restock).execute().then(fails))).rejects.toThrow("failed")
    expect(await column(stocks)).toEqual([5, 0, 2])
  })

  test.runIf(host === "kysely")("and one whose builder takes no plugin", async () => {
    const { orm } = await open(library)
    const table = (db) => db.schema.createTable("made").temporary().addColumn("id", "integer")
    const create = spell((db) => table(db).onCommit("drop"), table)
    const count = (uow) => uow.sql("select cast(count(*) as int) from made").one(Schema.Int)
    expect(
      await orm.unit((uow) =>
        uow
          .query(create)
          .execute()
          .then(() => count(uow))
      )
    ).toBe(0)
  })

  test("a hook, a setting, a mode or a second statement needs a transaction", async () => {
    const { trips } = await counting(open, library)
    const add = (uow) => uow.add(Tag, { label: "new" })
    expect(await trips(add, { beforeCommit() {} })).toBe("begin insert commit")
    expect(await trips(add, { settings: { "app.user": "7" } })).toBe("begin select insert commit")
    expect(await trips(add, { isolation: "read committed" })).toBe("begin set insert commit")
    expect(await trips((uow) => add(uow).then(() => uow.add(Review, { bookId: 1, stars: 1 })))).toBe(
      "begin insert insert commit"
    )
  })

  test.runIf(host === "kysely")("so does a plugin, unless it only spells names", async () => {
    // On SQLite, Kysely gives no count with RETURNING, but the new key.
    const refusing = {
      transformQuery: ({ node }) => node,
      transformResult: async ({ result }) => (spell(result.numAffectedRows, result.rows[0]?.c0) ? fails() : result)
    }
    const add = (uow) => uow.add(Tag, { label: "new" })
    const strict = await counting(open, library, { hostConfig: { plugins: [refusing] } })
    expect(await strict.trips(add)).toBe("begin insert rollback QueryError")
    expect(await strict.column("select count(*)::int from tag")).toEqual([3])
    const cased = await counting(open, library, { hostConfig: { plugins: [new CamelCasePlugin()] } })
    expect(await cased.trips(add)).toBe(lone("insert"))
  })
})
