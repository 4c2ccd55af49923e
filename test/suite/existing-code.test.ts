// `withDb`, `orm.current()`, and errors that point at the caller.
import { sql as drizzleSql } from "drizzle-orm"
import { Effect, Schema } from "effect"
import { sql as kyselySql } from "kysely"
import { UnitOfWork, unitOfWork } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { collect, coreSuite, failure, suite } from "../support/suite.ts"

const { Int } = Schema

class Counter extends entity("counter", { id: Int, n: Int }) {}

const ddl = "create table counter (id int primary key, n int not null); insert into counter values (1, 0)"
const counts = "select n from counter order by id"

const runners = {
  kysely: (db, text) => kyselySql.raw(text).execute(db),
  drizzle: async (db, text) => db[db.run ? "run" : "execute"](drizzleSql.raw(text))
}

suite("withDb", ({ open, pick, spell }) => {
  const run = pick(runners)
  const double = (db) => run(db, "update counter set n = n * 2")

  test("flushes before the code, and reads rows anew after it", async () => {
    const { orm, column } = await open(ddl)
    await orm.unit(async (uow) => {
      await uow.update(await uow.get(Counter, 1), { n: 3 })
      expect(await uow.withDb((db) => double(db).then(() => "done"))).toBe("done")
      expect((await uow.get(Counter, 1)).n).toBe(6)
    })
    expect(await column(counts)).toEqual([6])
  })

  test("is rolled back with the unit, and with a nested one", async () => {
    const { orm, column } = await open(`${ddl}; update counter set n = 1`)
    const failing = async (uow) => {
      await uow.withDb(double)
      await uow.get(Counter, 1)
      throw new Error("no")
    }
    await expect(orm.unit(failing)).rejects.toThrow("no")
    await orm.unit(async (uow) => {
      await expect(uow.nested(failing)).rejects.toThrow("no")
      expect((await uow.get(Counter, 1)).n).toBe(1)
    })
    expect(await column(counts)).toEqual([1])
  })

  test("clears the result cache at the commit", async () => {
    const { orm } = await open(`${ddl}; update counter set n = 1`)
    const cached = (uow) =>
      uow
        .sql(counts)
        .cached({ tables: [Counter] })
        .one(Int)
    expect(await orm.unit(cached)).toBe(1)
    await orm.unit((uow) => uow.withDb(double))
    expect(await orm.unit(cached)).toBe(2)
  })

  test("never commits after the code has failed, whoever swallows the error", async () => {
    const { orm, column } = await open(ddl)
    // On SQLite most failures undo only their own statement. This one ends the transaction.
    const fatal = spell("select 1 / 0", "insert or rollback into counter values (1, 0)")
    const attempts = [
      (uow) => uow.withDb((db) => run(db, fatal).catch(() => {})),
      (uow) => uow.withDb((db) => run(db, fatal).catch(() => {})).then(() => uow.add(Counter, { id: 3, n: 0 })),
      (uow) => uow.withDb((db) => run(db, spell(fatal, "select nope"))).catch(() => {}),
      (uow) => uow.withDb(() => Promise.reject(new Error("half done"))).catch(() => {})
    ]
    for (const attempt of attempts) {
      const unit = orm.unit(async (uow) => {
        await uow.add(Counter, { id: 2, n: 0 })
        await attempt(uow)
      })
      await failure(unit, "TransactionAborted")
    }
    expect(await column(counts)).toEqual([0])
  })

  test("takes the db back when it ends", async () => {
    const { orm } = await open(ddl)
    await orm.unit(async (uow) => {
      const { db } = await uow.withDb((db) => ({ db }))
      await failure((async () => double(db))(), "UnitClosed")
      await failure(uow.withDb("nope"), "ValidationError")
    })
  })

  test("cannot write in a read-only unit", async () => {
    const { orm, column } = await open(`${ddl}; update counter set n = 1`)
    await expect(orm.unit((uow) => uow.withDb(double), { readOnly: true })).rejects.toThrow()
    expect(await column(counts)).toEqual([1])
  })
})

coreSuite(
  "orm.current()",
  ({ open, pick }) => {
    const run = pick(runners)

    test("finds each unit, nested units and hooks included, among concurrent ones", async () => {
      const { orm, column } = await open(ddl)
      const later = () => new Promise((resolve) => setTimeout(() => resolve(orm.current()), 1))
      const beforeCommit = async (_, uow) => expect(await later()).toBe(uow)
      const work = (id) =>
        orm.unit(
          async (uow) => {
            expect(await later()).toBe(uow)
            await uow.nested(async (inner) => expect(await later()).toBe(inner))
            await orm.current().add(Counter, { id, n: id })
            expect(orm.current()).toBe(uow)
          },
          { beforeCommit }
        )
      await Promise.all([work(2), work(3)])
      expect(await column(counts)).toEqual([0, 2, 3])
    })

    test("is an error outside a unit, after it, and for another orm", async () => {
      const { orm, ormOn } = await open(ddl)
      const closed = expect.objectContaining({ _tag: "UnitClosed" })
      expect(() => orm.current()).toThrow(/outside a unit/)
      const { late } = await orm.unit(() => {
        expect(() => ormOn().current()).toThrow(closed)
        return { late: new Promise((resolve) => setTimeout(resolve, 30)).then(() => orm.current()) }
      })
      await expect(late).rejects.toEqual(closed)
    })

    test("lets code inside withDb mix the db with the unit", async () => {
      const { orm, column } = await open(ddl)
      await orm.unit((uow) =>
        uow.withDb(async (db) => {
          await orm.current().update(await uow.get(Counter, 1), { n: 1 })
          await run(db, "update counter set n = n + 10")
          const counter = await orm.current().get(Counter, 1)
          await orm.current().withDb((again) => run(again, `update counter set n = n + ${counter.n}`))
        })
      )
      expect(await column(counts)).toEqual([22])
    })
  },
  { api: ["promise"] }
)

coreSuite(
  "an error",
  ({ open }) => {
    test("shows the line that called the operation, or the unit", async () => {
      const { orm } = await open(ddl)
      // Bun drops the frame of a function that ends with the call.
      const first = Number(/existing-code.test.ts:(\d+)/.exec(new Error().stack)[1]) + 2
      const attempts = [
        async () => await orm.unit(async (uow) => await uow.get(Counter, 2)),
        async () => await orm.unit(async (uow) => await uow.repository(Counter).insert({ id: 1, n: 0 })),
        async () => await orm.unit(async (uow) => await uow.sql("select nope").all(Int)),
        async () => await orm.unit((uow) => uow.add(Counter, { id: 1, n: 0 }))
      ]
      for (const [index, attempt] of attempts.entries()) {
        const { stack, message } = await attempt().catch((error) => error)
        expect(stack).toContain(message)
        expect(stack).toContain(`existing-code.test.ts:${first + index}:`)
      }
      const streamBadly = async (uow) => await collect(uow.stream(Counter, { limit: -1 }))
      expect((await orm.unit(streamBadly).catch((error) => error)).stack).toContain("existing-code.test.ts")
    })

    test("does so in the Effect API", async () => {
      const { orm } = await open(ddl)
      const lookUpMissing = (uow) => uow.get(Counter, 2).pipe(Effect.asVoid)
      const program = Effect.flatMap(UnitOfWork, lookUpMissing).pipe(unitOfWork, Effect.flip, Effect.provide(orm.layer))
      expect((await Effect.runPromise(program)).stack).toMatch(/lookUpMissing .*existing-code.test.ts/)
    })

    test("calls an entity by its `name`, whatever a minifier calls the class", async () => {
      const { orm } = await open(ddl)
      class t extends entity("counter", Counter.fields, { name: "Counter" }) {}
      await orm.unit(async (uow) => {
        expect(await failure(uow.get(t, 2), "NotFound")).toMatchObject({ entity: "Counter" })
        await uow.add(t, { id: 2, n: 0 })
        expect(await uow.changes()).toMatchObject([{ entity: "Counter" }])
      })
    })
  },
  { api: ["promise"] }
)
