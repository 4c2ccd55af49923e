import { setTimeout as sleep } from "node:timers/promises"
import { Effect, Schema } from "effect"
import { Entity, embedded, type Pending, Pg, repository, unitOfWork } from "rowbound"
import { expect, test } from "vitest"
import { outcomeOf } from "../faults/support/database.ts"
import { serverDrivers } from "../support/drivers.ts"
import { Author, Book, library, Tag } from "../support/library.ts"
import { counting } from "../support/round-trips.ts"
import { handles } from "../support/sqlite/drivers.ts"
import { coreSuite, failure, suite } from "../support/suite.ts"

const stocks = "select stock from book order by id"

const thing = (fields, generated = ["id", "v"]) =>
  class Thing extends Entity("thing", { fields: { id: Schema.Int, ...fields }, key: "id", generated }) {}

coreSuite("a commit of one statement", ({ open, spell }) => {
  // SQLite has no round trips to save, so it keeps the transaction.
  const alone = (verb: string) => spell(verb, `begin ${verb} commit`)

  test("gives the caller what a transaction would", async () => {
    const { orm, trips } = await counting(open, library)
    const seen = []
    let added: Pending<Book>
    const add = async (uow) => {
      added = await uow.add(Book, { authorId: 1, title: "New", price: "1.5" })
      await uow.afterCommit(() => seen.push(added.entity.id))
    }
    expect(await trips(add)).toBe(alone("insert"))
    expect([seen, { ...added.entity }]).toEqual([
      [4],
      { id: 4, authorId: 1, title: "New", price: "1.50", stock: 0, version: 1 }
    ])
    const stored = await orm.unit(async (uow) => uow.update(await uow.get(Book, 4), { price: "2" }))
    expect(stored).toMatchObject({ price: "2.00", version: 2 })
    expect(await orm.unit((uow) => uow.update(stored, { stock: 1 }))).toMatchObject({ price: "2.00", version: 3 })
  })

  test("saves a versioned copy from an earlier unit with no read", async () => {
    const { orm, trips, column } = await counting(open, library)
    const book = await orm.unit((uow) => uow.get(Book, 1))
    const restock = async (uow) => void (await uow.update(book, { stock: 9 }))
    expect(await trips(restock)).toBe(alone("update"))
    expect(await trips(restock)).toMatch(/VersionConflict$/)
    expect(await column(stocks)).toEqual([9, 0, 2])
  })

  test.each([
    ["updateMany", "update book set version = 2 where id = 5"],
    ["updateMany", "delete from book where id = 5"],
    ["removeMany", "update book set version = 2 where id = 5"]
  ])("%s writes no row of a batch after: %s", async (method, rival) => {
    const { orm, exec, column } = await open(
      `${library}; insert into book (author_id, title) select 3, 'x' from generate_series(1, 3)`
    )
    const work = async (uow) => {
      const all = await uow.find(Book, { where: { authorId: 3 } })
      await exec(rival)
      await uow[method](all, method === "updateMany" ? { stock: 9 } : undefined)
    }
    expect(await failure(orm.unit(work), "VersionConflict")).toMatchObject({ key: 5, expectedVersion: 1 })
    expect(await column("select stock from book where id in (4, 6)")).toEqual([0, 0])
  })

  test("an unversioned batch writes nothing if one row is gone", async () => {
    const { orm, exec, column } = await open(library)
    const work = async (uow) => {
      const all = await uow.find(Tag)
      await exec("delete from book_tag; delete from tag where id = 2")
      await uow.updateMany(all, { label: "new" })
    }
    expect(await failure(orm.unit(work), "VersionConflict")).toMatchObject({ key: 2 })
    expect(await column("select label from tag order by id")).toEqual(["classic", "romance"])
  })

  test("a trigger that is added meanwhile cannot skip a part of a batch", async () => {
    const { orm, exec, column } = await open(library)
    const work = async (uow) => {
      const all = await uow.find(Book)
      await exec(
        spell(
          `create function skip() returns trigger language plpgsql as 'begin return case when old.id <> 2 then new end; end';
        create trigger skip before update on book for each row execute function skip()`,
          "create trigger skip before update on book when old.id = 2 begin select raise(ignore); end"
        )
      )
      await uow.updateMany(all, { stock: 9 })
    }
    await failure(orm.unit(work), "QueryError")
    expect(await column(stocks)).toEqual([5, 0, 2])
  })

  test.each([
    ["timestamptz not null default now()", Schema.Date],
    ["uuid not null default gen_random_uuid()", Pg.Uuid],
    ["text not null default 'it''s new'", Schema.Literals(["it's new", "old"])],
    ["text not null default md5('a')", Schema.String],
    ["numeric(5, 2) not null default 0", Pg.Numeric],
    ["jsonb not null default '{}'", Schema.Unknown],
    ["bool not null default false", Schema.Boolean],
    ["int8 generated always as identity", Schema.Int]
  ])("is used for the default of %s", async (column, v) => {
    // Before version 13, this function needs an extension.
    const uuid = "create function gen_random_uuid() returns uuid language sql as 'select md5(random()::text)::uuid'"
    const { trips } = await counting(open, `${uuid}; create table thing (id serial primary key, v ${column})`)
    expect(await trips((uow) => uow.add(thing({ v }), {}))).toBe("insert")
  })

  test.each([
    ["text not null default 'other'", Schema.Literals(["new", "old"]), {}],
    ["int not null default (1 - 2)", Schema.Int.check(Schema.isGreaterThan(0)), {}],
    ["timestamptz not null default 'infinity'", Schema.Date, {}],
    ["int8 generated always as identity (start 9007199254740993)", Schema.Int, {}],
    ["int generated always as (-id) stored", Schema.Int.check(Schema.isGreaterThan(0)), {}],
    ["char(3) not null", Schema.Literal("a"), { v: "a" }],
    ["char(3) not null", Schema.Literal(""), { v: "" }],
    ["int generated always as identity (minvalue -9)", Schema.Int.check(Schema.isGreaterThan(0)), {}],
    ["numeric(5, 2) not null default 0.999", Schema.Number.check(Schema.isLessThan(1)), {}],
    ["timestamptz not null", Schema.String.check(Schema.isPattern(/Z$/)), { v: "2024-01-01T00:00:00Z" }],
    ["int8 not null", Schema.Literal("007"), { v: "007" }],
    ["numeric not null", Schema.Literal("1e10"), { v: "1e10" }],
    ["numeric(5, 2) not null", Schema.Literal("1.5"), { v: "1.5" }]
  ])("nothing is stored if a column of %s gives back what its field refuses", async (column, v, values) => {
    const { orm, rows } = await open(`create table thing (id serial primary key, v ${column})`)
    const Thing = thing({ v }, "v" in values ? ["id"] : ["id", "v"])
    await failure(
      orm.unit((uow) => uow.add(Thing, values)),
      "MappingError"
    )
    expect(await rows("select * from thing")).toEqual([])
  })

  test.each(["Struct", "Class"])(
    "nor if the columns of an embedded %s no longer pass its check together",
    async (kind) => {
      const { orm, exec, column } =
        await open(`create table thing (id int primary key, span_lo int not null, span_hi int not null);
      insert into thing values (1, 1, 9)`)
      const Span = Schema.Struct({ lo: Schema.Int, hi: Schema.Int }).check(Schema.makeFilter(({ lo, hi }) => lo <= hi))
      class SpanClass extends Schema.Class("Span")(Span) {}
      const Thing = thing({ span: embedded(kind === "Class" ? SpanClass : Span) }, [])
      const raise = async (uow) => {
        const row = await uow.get(Thing, 1)
        await exec("update thing set span_hi = 2")
        await uow.update(row, { span: (kind === "Class" ? SpanClass : Span).make({ lo: 5, hi: 9 }) })
      }
      await failure(orm.unit(raise), "MappingError")
      expect(await column("select span_lo from thing")).toEqual([1])
    }
  )

  test("nor if a key has lost its index, and stands for two rows", async () => {
    const { orm, exec, column } = await open(
      "create table thing (id int primary key, v text not null); insert into thing values (1, 'a')"
    )
    const Thing = thing({ v: Schema.String }, [])
    const rename = async (uow) => {
      const row = await uow.get(Thing, 1)
      const dropKey = spell(
        "alter table thing drop constraint thing_pkey",
        "create table copy as table thing; drop table thing; alter table copy rename to thing"
      )
      await exec(`${dropKey}; insert into thing values (1, 'b')`)
      await uow.update(row, { v: "c" })
    }
    await failure(orm.unit(rename), "MappingError")
    expect(await column("select v from thing order by v")).toEqual(["a", "b"])
  })

  test("is not used where the commit itself checks a constraint", async () => {
    const deferred = library.replace("mentor_id int references author", "$& deferrable initially deferred")
    const { trips } = await counting(open, deferred)
    expect(await trips((uow) => uow.add(Author, { name: "New", mentorId: 99 }))).toBe(
      "begin insert commit ForeignKeyViolation"
    )
  })
})

suite(
  "a commit of one statement that must wait",
  ({ open, driver, spell, sqlite }) => {
    const restock = async (uow) => uow.updateMany(await uow.find(Book), { stock: 9 })
    const waiting = "select pid from pg_locks where not granted and pg_backend_pid() = any(pg_blocking_pids(pid))"
    async function untilBlocked(rows) {
      // SQLite does not tell who waits.
      if (sqlite) return sleep(100)
      while ((await rows(waiting)).length === 0) await sleep(2)
    }

    test.each([{}, { timeout: "1 minute" }])("sees a rival's commit, and writes nothing (%j)", async (options) => {
      const { orm, exec, rows, column } = await open(library)
      await exec("begin; update book set version = 2 where id = 3")
      const outcome = failure(orm.unit(restock, options), "VersionConflict")
      await untilBlocked(rows)
      await exec("commit")
      expect(await outcome).toMatchObject({ key: 3 })
      expect(await column(stocks)).toEqual([5, 0, 2])
    })

    test.each(["int", "text"])("writes nothing if a rival swaps two keys of type %s", async (type) => {
      const { orm, exec, rows, column } = await open(`create table thing (id ${type} primary key, v text not null);
        insert into thing select n, 'old' from generate_series(1, 3) n`)
      const Thing = thing({ id: type === "int" ? Schema.Int : Schema.String, v: Schema.String }, [])
      const move = (from, to) => `update thing set id = '${to}' where id = '${from}'`
      await exec(["begin", move(1, 9), move(2, 1), move(9, 2)].join(";"))
      const outcome = outcomeOf(orm.unit(async (uow) => uow.updateMany(await uow.find(Thing), { v: "new" })))
      await untilBlocked(rows)
      await exec("commit")
      expect(["success new", "VersionConflict old"]).toContain(
        `${await outcome} ${await column("select distinct v from thing")}`
      )
    })

    // Bun prepares a new statement in a transaction of its own, so the statement cannot tell that it has waited.
    test.skipIf(driver === "bun")(
      "for its table lets an interrupted caller go, and stores nothing afterwards",
      async () => {
        const { orm, exec, rows, column } = await open(library, { pool: { max: 1 } })
        await orm.unit((uow) => uow.count(Tag))
        await exec(spell("begin; lock table tag in share mode", "begin immediate"))
        const fiber = Effect.runFork(Effect.provide(unitOfWork(repository(Tag).add({ label: "late" })), orm.layer))
        await untilBlocked(rows)
        fiber.interruptUnsafe()
        await new Promise((resolve) => fiber.addObserver(resolve))
        await sleep(50)
        await exec("commit")
        await orm.unit((uow) => uow.count(Tag))
        expect(await column("select label from tag where id > 3")).toEqual([])
      }
    )

    test("for a lock moves into a transaction, so that the unit can still be stopped", async () => {
      const controller = new AbortController()
      const onStatement = ({ sql }) => sql === "begin" && setImmediate(() => controller.abort())
      const { orm, exec, column } = await open(library, { onStatement, pool: { max: 1 } })
      await exec("begin; select from book where id = 3 for update")
      await failure(orm.unit(restock, { signal: controller.signal }), "Aborted")
      await exec("commit")
      await orm.unit((uow) => uow.count(Book))
      expect(await column(stocks)).toEqual([5, 0, 2])
    })

    test("for a connection is never sent once the unit has been stopped", async () => {
      const { orm, column } = await open(library, { pool: { max: 1 } })
      await orm.unit(async (outer) => {
        await outer.insert(Tag, { label: "outer" })
        await failure(
          orm.unit((uow) => uow.add(Tag, { label: "late" }), { timeout: 30 }),
          "Timeout"
        )
      })
      await orm.unit((uow) => uow.count(Tag))
      expect(await column("select label from tag where id > 3")).toEqual(["outer"])
    })
  },
  // A rival needs a connection of its own, which a database in memory cannot give.
  { driver: [...serverDrivers, ...Object.keys(handles)] }
)
