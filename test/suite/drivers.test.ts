import { sql as drizzleSql } from "drizzle-orm"
import { Schema } from "effect"
import { sql as kyselySql } from "kysely"
import { Entity, Pg, Sql } from "rowbound"
import { expect, onTestFinished, test, vi } from "vitest"
import * as z from "zod"
import { isPostgresJs3 } from "../support/hosts.ts"
import { Book, library, Tag } from "../support/library.ts"
import { isProduction } from "../support/production.ts"
import { collect, failure, suite } from "../support/suite.ts"

const once = { api: ["promise"] }

suite(
  "parameters",
  ({ open, driver, spell, sqlite }) => {
    const ddl = spell(
      `create domain flag as bool; create domain code as varchar(2);
      create table x (id int primary key, b bool, f flag, j json, jb jsonb, at timestamp, tz timestamptz, day date,
        bs bool[], ats timestamp[], c code, t text);
      insert into x (id) values (1)`,
      "create table x (id int primary key, b int, jb blob, at text, c real) strict; insert into x (id) values (1)"
    )
    const at = "2024-05-06 07:08:09.123456"

    // With array_nulls off, a list with a null is refused.
    test.skipIf(isProduction)("each arrives as it was given, whatever type the server infers", async () => {
      const { orm, rows } = await open(ddl)
      const given = {
        b: true,
        f: "yes",
        j: '{"n":  12345678901234567890}',
        jb: { a_b: [1] },
        at,
        tz: `${at}+02`,
        day: "0044-03-15 BC",
        bs: [true, null, false],
        ats: [at],
        t: true
      }
      const names = Object.keys(given)
      const update = `update x set ${names.map((name) => `${name} = :${name}`)}; -- all of them`
      expect(await orm.unit((uow) => uow.sql(update, given).execute())).toBe(1)
      expect(await rows(`select ${names.map((name) => `${name}::text`)} from x`)).toEqual([
        {
          ...given,
          b: "true",
          f: "true",
          jb: '{"a_b": [1]}',
          tz: "2024-05-06 05:08:09.123456+00",
          bs: "{t,NULL,f}",
          ats: `{"${at}"}`,
          t: "true"
        }
      ])
      const text = "select id from x where b = :b and at in (:ats) and b in (:bs) and jb @> :jb"
      const filter = { b: true, ats: [at, "2001-01-01"], bs: [true], jb: given.jb }
      await orm.unit(async (uow) => {
        expect(await uow.sql(text, filter).all(Schema.Int)).toEqual([1])
        expect(await collect(uow.sql(text, filter).stream(Schema.Int))).toEqual([1])
      })
    })

    test("one that its column refuses is an error, not another value", async () => {
      const { orm } = await open(ddl)
      for (const [text, value] of [
        ["update x set b = $1", "perhaps"],
        ["update x set c = $1", "abcd"],
        ["update x set jb = $1", "not JSON"]
      ]) {
        await failure(
          orm.unit((uow) => uow.sql(text, [value]).execute()),
          "QueryError"
        )
      }
    })

    test("a migration that changes a column's type changes how its parameter is read", async () => {
      const { orm, exec, column } = await open(ddl)
      const set = () => orm.unit((uow) => uow.sql("update x set t = :t", { t: true }).execute())
      await set()
      await exec("alter table x alter t type bool using null")
      // Bun keeps the statement prepared, and fails once the server refuses it.
      if (driver === "bun") await set().catch(() => {})
      await set()
      expect(await column("select t from x")).toEqual([true])
    })

    // The production role may not create a table.
    test.skipIf(isProduction)("they arrive in CALL, EXPLAIN, CREATE TABLE AS and a unit's setup", async () => {
      const { orm, rows } = await open(`${ddl};
        create procedure put(key int, flag bool, doc jsonb, "When" timestamp default null) language sql
          as $$ insert into x (id, b, jb, at) values (key, flag, doc, "When") $$`)
      const values = { b: true, doc: { a: 1 }, at }
      const setup = Sql.of("update x set b = :b, jb = :doc, at = :at", values)
      const body = async (uow) => {
        await uow.sql("call put(2, :b, (:doc), :at)", values).execute()
        await uow.sql('call put(3, "When" => :at, doc := :doc, flag => not not :b)', values).execute()
        await uow.call("put", [4, true, { a: 1 }, at]).execute()
        await uow.sql("explain (analyze) insert into x (id, b, jb, at) values (5, :b, :doc, :at)", values).execute()
        await uow.sql("create table y as select * from x where b = :b and at = :at", values).execute()
      }
      await orm.unit(body, { setup })
      expect(await rows("select id, b, jb::text, at::text from y order by id")).toEqual(
        [1, 2, 3, 4, 5].map((id) => ({ id, b: true, jb: '{"a": 1}', at }))
      )
    })

    test.runIf(sqlite)("they arrive in EXPLAIN, CREATE TABLE AS and a unit's setup", async () => {
      const { orm, rows } = await open(
        "create table x (id int, b bool, doc json, at text); insert into x (id) values (1)"
      )
      const values = { b: true, doc: { a: 1 }, at }
      const copy = "create table y as select * from x where b = :b and at = :at"
      const body = async (uow) => {
        await uow.sql(`explain ${copy}`, values).execute()
        await uow.sql(copy, values).execute()
      }
      await orm.unit(body, { setup: Sql.of("update x set b = :b, doc = :doc, at = :at", values) })
      expect(await rows("select * from y")).toEqual([{ id: 1, b: 1, doc: '{"a":1}', at }])
    })

    test("keys that are booleans, days and bytes are found in batches", async () => {
      const { orm } = await open("create table k (b bool, day date, bytes bytea, n int, primary key (b, day, bytes))")
      const fields = { b: Schema.Boolean, day: Pg.Date, bytes: Pg.Bytes, n: Schema.Int }
      class K extends Entity("k", { fields, key: ["b", "day", "bytes"] }) {}
      class ByDay extends Entity("k", { fields, key: "day" }) {}
      const given = [1, 2].map((n) => ({ b: n === 1, day: `2024-01-0${n}`, bytes: Uint8Array.of(n), n }))
      await orm.unit(async (uow) => uow.updateMany(await uow.insertMany(K, given), { n: 7 }))
      const found = await orm.unit((uow) => uow.getMany(ByDay, ["2024-01-01", "2024-01-02"]))
      expect(found.map((it) => ({ ...it }))).toEqual(given.map((it) => ({ ...it, n: 7 })))
    })
  },
  once
)

suite(
  "results",
  ({ open, driver, spell }) => {
    test.each([
      ["text", ["a", null], Schema.String],
      ["int4", [1, null], Schema.Number],
      ["bool", [true, null], Schema.Boolean]
    ])("a NULL inside %s[] is never read as a value", async (type, list, item) => {
      const { orm } = await open(`create table x (id int primary key, list ${type}[]);
        insert into x values (1, '{${list[0]},NULL}')`)
      const fields = { id: Schema.Int, list: Schema.Array(Schema.NullOr(item)) }
      class X extends Entity("x", { fields, key: "id" }) {}
      const read = (target) => orm.unit((uow) => uow.sql("select * from x").one(target))
      expect((await read(X)).list).toEqual(list)
      for (const target of [Schema.Struct(fields), z.object({ list: z.array(z.any()) }), (row) => row]) {
        if (isPostgresJs3(driver)) expect((await failure(read(target), "MappingError")).column).toBe("list")
        else expect((await read(target)).list).toEqual(list)
      }
    })

    test("a real gains no digits", async () => {
      const { orm } = await open("create table x (id int primary key, r real); insert into x values (1, 1.1)")
      class X extends Entity("x", { fields: { id: Schema.Int, r: Pg.Float }, key: "id" }) {}
      const read = (text, target) => orm.unit((uow) => uow.sql(text, [1]).one(target))
      expect((await read("select * from x where id = $1", X)).r).toBe(1.1)
      const alone = read("select r from x where id = $1", Schema.Number)
      if (driver === "bun") await failure(alone, "MappingError")
      else expect(await alone).toBe(1.1)
    })

    // Under another DateStyle, a Date that is no part of an entity is refused.
    test.skipIf(isProduction)(
      "a zoneless timestamp comes back as the Date that was bound, in any zone of the process",
      async () => {
        vi.stubEnv("TZ", "America/New_York")
        onTestFinished(() => vi.unstubAllEnvs())
        const { orm } = await open("create table x (at timestamp)")
        const at = new Date("2024-03-10T02:30:00Z")
        const read = await orm.unit((uow) =>
          uow.sql("insert into x values (:at) returning at", { at }).one(Schema.Date)
        )
        expect(read).toEqual(at)
      }
    )

    test("only a write has a count", async () => {
      const { orm } = await open(library)
      const count = (text) => orm.unit((uow) => uow.sql(text).execute())
      expect(await count("select * from book")).toBe(0)
      expect(await count("update book set stock = 1 where id < 3")).toBe(2)
      expect(await count("update book set stock = 1 where id < 3 returning id")).toBe(2)
      const first = spell("update tag set label = label returning 1", "select 1 from tag")
      expect(await count(`with a as (${first}) update book set stock = 1 where id = 1`)).toBe(1)
    })
  },
  once
)

suite(
  "a failure on the host's own db",
  ({ open, pick, spell }) => {
    const run = pick({
      kysely: async (db, text) => kyselySql.raw(text).execute(db),
      drizzle: async (db, text) => db.execute(drizzleSql.raw(text))
    })
    const dbOf = async (uow) => {
      let lent: unknown
      const query = (db) => {
        lent = db
        return pick({ kysely: () => kyselySql`select 1`, drizzle: () => db.execute(drizzleSql`select 1`) })()
      }
      await uow.query(query).execute()
      return lent
    }
    // On SQLite most failures undo only their own statement. This one ends the transaction.
    const fatal = spell("select 1 / 0", "insert or rollback into tag values (1, 'twice')")
    const swallowing = async (uow) => {
      await uow.insert(Tag, { id: 80, label: "lost" })
      await run(await dbOf(uow), fatal).catch(() => {})
    }
    const added = "select label from tag where id >= 80"

    test("that is swallowed does not let the unit report success", async () => {
      const { orm, column } = await open(library)
      const called = []
      const unit = orm.unit(async (uow) => {
        await uow.afterCommit(() => called.push("after commit"))
        await swallowing(uow)
      })
      await failure(unit, "TransactionAborted")
      expect([await column(added), called]).toEqual([[], []])
      await orm.unit((uow) => uow.insert(Tag, { id: 81, label: "next" }))
      expect(await column(added)).toEqual(["next"])
    })

    test("cannot slip in between the unit's end and its COMMIT", async () => {
      const { orm, column } = await open(library)
      let late: Promise<unknown> | undefined
      await orm
        .unit(async (uow) => {
          await uow.insert(Tag, { id: 80, label: "kept" })
          const db = await dbOf(uow)
          late = run(db, spell("select pg_sleep(0.05)", "select 1"))
            .then(() => run(db, fatal))
            .catch(() => {})
        })
        .then(
          async () => expect(await column(added)).toEqual(["kept"]),
          async (error) => expect([error._tag, await column(added)]).toEqual(["TransactionAborted", []])
        )
      await late
    })

    test("in a joined or nested unit leaves the transaction around it whole", async () => {
      const { orm, transaction, column } = await open(library)
      // No savepoint outlives a fatal failure on SQLite, so there the unit swallows one of its own.
      const failing = spell(swallowing, async (uow) => {
        await uow.insert(Tag, { id: 80, label: "lost" })
        await failure(uow.sql("select nope").execute(), "QueryError")
      })
      await transaction(async (outer) => {
        await failure(orm.unit(failing, { transaction: outer }), "TransactionAborted")
        const duplicate = (uow) => uow.insert(Tag, { id: 1, label: "twice" })
        await failure(orm.unit(duplicate, { transaction: outer }), "UniqueViolation")
        await run(outer, "insert into tag values (81, 'outer')")
      })
      await orm.unit(async (uow) => {
        await failure(uow.nested(failing), "TransactionAborted")
        await uow.update(await uow.get(Book, 1), { title: "Kept" })
      })
      expect([await column(added), await column("select title from book where id = 1")]).toEqual([["outer"], ["Kept"]])
    })
  },
  once
)
