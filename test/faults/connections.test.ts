import { Clock, Effect, Fiber, Schema } from "effect"
import { TestClock } from "effect/testing"
import { Sql, UnitOfWork, unitOfWork } from "rowbound"
import { describe, expect, test } from "vitest"
import { inUnit, runEffect } from "../support/effect-api.ts"
import { Book } from "../support/library.ts"
import { failure } from "../support/suite.ts"
import { runProgram, startProgram } from "./support/child.ts"
import { hostNames, outcomeOf, survivesOnPostgresJs } from "./support/database.ts"
import { open } from "./support/fixture.ts"

const retitle =
  (title: string, id = 1) =>
  async (uow) => {
    await uow.update(await uow.get(Book, id), { title })
    await uow.flush()
  }

const atCommit = (title: string, action: string) => `
  create function at_commit() returns trigger language plpgsql as $$ begin ${action}; return null; end $$;
  create constraint trigger at_commit after update on book deferrable initially deferred
    for each row when (new.title = '${title}') execute function at_commit()`

const diesAtCommit = atCommit("Fatal", "perform pg_terminate_backend(pg_backend_pid()), pg_sleep(30)")

describe.each(hostNames)("lost connections [%s]", (host) => {
  test("the process outlives a connection ended between queries, in one, in COMMIT and in the pool", async () => {
    const { database } = await open({ host }, { ddl: diesAtCommit })
    expect(await runProgram("dropped", { url: database.url, host, guarded: host === "kysely" })).toEqual({
      betweenQueries: "ConnectionError",
      duringQuery: "ConnectionError",
      duringCommit: "CommitUnknown",
      afterwards: "Emma"
    })
  })

  test.runIf(survivesOnPostgresJs(host))(
    "so it does on postgres.js, and the unit uses no other connection",
    async () => {
      const { database } = await open({ host }, { ddl: diesAtCommit })
      expect(await runProgram("dropped-postgres-js", { url: database.url, host })).toEqual({
        betweenQueries: "ConnectionError",
        afterAnotherHasReconnected: "ConnectionError",
        duringQuery: "ConnectionError",
        beforeCommit: "CommitUnknown",
        duringCommit: "CommitUnknown",
        afterwards: ["Emma", "Persuasion"]
      })
    }
  )

  test.each([1, 4])("BEGIN fails on every client of a pool of %i, and the next unit works", async (max) => {
    const { orm, pool, proxy, database, title } = await open({ host }, { max })
    const all = (run) => Promise.all(Array.from({ length: max }, run))
    const query = () => orm.unit((uow) => uow.sql("select 1").execute())
    await query()
    await all(() => pool.query("select 1"))
    const cuts = all(async () => (await proxy.stopAt(/^begin/, "before")).cut())
    expect(await all(() => outcomeOf(query()))).toEqual(Array(max).fill("ConnectionError"))
    await cuts
    await database.settled(pool)
    await orm.unit(retitle("Next"))
    expect(await title()).toBe("Next")
  })

  test("a failed BEGIN costs no one else the connection that they took at the same moment", async () => {
    const { orm, pool, proxy, database } = await open({ host }, { max: 3 })
    const query = () => orm.unit((uow) => uow.sql("select 1").execute())
    await query()
    await Promise.all([1, 2, 3].map(() => pool.query("select 1")))
    const stopped = proxy.stopAt(/^begin/, "before")
    const [before, unit, after] = [pool.connect(), outcomeOf(query()), pool.connect()]
    ;(await stopped).cut()
    expect(await unit).toBe("ConnectionError")
    for (const client of await Promise.all([before, after])) {
      expect((await client.query("select 1 as one")).rows).toEqual([{ one: 1 }])
      client.release()
    }
    await database.settled(pool)
  })

  test("an unknown outcome is not retried, even when a conflict follows it", async () => {
    const { orm, proxy, database } = await open({ host })
    let attempts = 0
    const body = async (uow) => {
      attempts++
      const stale = await uow.get(Book, 2)
      await uow.sql("update book set stock = stock + 1, version = version + 1").execute()
      proxy.stopAt(/^commit/, "after").then(({ cut }) => cut())
      expect((await failure(uow.commit(), "CommitUnknown")).retryable).toBe(false)
      await failure(uow.count(Book), "TransactionAborted")
      await uow.rollback()
      await uow.update(stale, { title: "Late" })
    }
    await failure(orm.unit(body, { retry: true }), "VersionConflict")
    expect([attempts, await database.value("select stock from book where id = 1")]).toEqual([1, 6])
  })

  test("an unanswered COMMIT is unknown even if the unit saw no write", async () => {
    const { orm, proxy, title } = await open({ host })
    proxy.stopAt(/^commit/, "after").then(({ cut }) => cut())
    const setup = Sql.of("update book set title = 'Set up'")
    await failure(
      orm.unit((uow) => uow.count(Book), { setup }),
      "CommitUnknown"
    )
    expect(await title()).toBe("Set up")
  })

  test("a deferred constraint that fails at COMMIT is that constraint's error", async () => {
    const ddl = "alter table book add constraint one_title unique (title) deferrable initially deferred"
    const { orm, pool, database, title } = await open({ host }, { ddl })
    const called = []
    const unit = orm.unit(async (uow) => {
      await retitle("Persuasion")(uow)
      await uow.afterCommit(() => called.push("after commit"))
      called.push("flushed")
    })
    expect(await failure(unit, "UniqueViolation")).toMatchObject({ constraint: "one_title", columns: ["title"] })
    await database.settled(pool)
    expect([await title(), called]).toEqual(["Emma", ["flushed"]])
  })
})

test("without the guard, a dropped connection ends a process that uses Kysely", async () => {
  const { database } = await open({ host: "kysely" })
  const { code, stderr } = await startProgram("dropped", { url: database.url, host: "kysely" }).ended
  expect([code, stderr]).toEqual([1, expect.stringContaining("Unhandled 'error' event")])
})

describe.each(hostNames)("waiting [%s]", (host) => {
  test("an exhausted pool is a Timeout, and recovers", async () => {
    const { orm, pool, database, title } = await open({ host })
    const taken = await pool.connect()
    pool.options.connectionTimeoutMillis = 20
    expect(await failure(orm.unit(retitle("Early")), "Timeout")).toMatchObject({ waitingFor: "connection" })
    pool.options.connectionTimeoutMillis = 0
    taken.release()
    await orm.unit(retitle("Next"))
    await database.settled(pool)
    expect(await title()).toBe("Next")
  })

  test("a unit that times out in the pool's queue gives back the connection that comes later", async () => {
    const { orm, pool, database, title } = await open({ host })
    const book = await orm.unit((uow) => uow.get(Book, 1))
    const taken = await pool.connect()
    const unit = orm.unit((uow) => uow.update(book, { title: "Late" }), { timeout: 30 })
    expect(await failure(unit, "Timeout")).toMatchObject({ waitingFor: "unit" })
    taken.release()
    await orm.unit(retitle("Next", 2))
    await database.settled(pool)
    expect(await title()).toBe("Emma")
  })

  test.each([
    ["lock", "set local lock_timeout = 20"],
    ["statement", "set local statement_timeout = 200"]
  ])("the server's %s timeout is a Timeout, and stores nothing", async (waitingFor, setting) => {
    const { orm, pool, database, rival, title } = await open({ host })
    await rival("select from book where id = 2 for update")
    const unit = orm.unit(async (uow) => {
      await retitle("First")(uow)
      await uow.sql(setting).execute()
      await retitle("Second", 2)(uow)
    })
    expect(await failure(unit, "Timeout")).toMatchObject({ waitingFor, retryable: true })
    await database.settled(pool)
    expect(await title()).toBe("Emma")
  })

  test("after the driver's query_timeout, the next unit does not commit the failed one's writes", async () => {
    const { orm, pool, database, rival, title } = await open({ host }, { query_timeout: 1_000 })
    const other = await rival("select from book where id = 2 for update")
    const unit = orm.unit(async (uow) => {
      await retitle("First")(uow)
      await retitle("Second", 2)(uow)
    })
    expect(await failure(unit, "Timeout")).toMatchObject({ waitingFor: "statement" })
    await other.query("rollback")
    await orm.unit(retitle("Next", 3))
    expect([await title(1), await title(2), await title(3)]).toEqual(["Emma", "Persuasion", "Next"])
    await database.settled(pool)
  })

  test("`timeout` frees a caller whose statement waits for a lock, and Kysely cancels the statement", async () => {
    const { orm, pool, database, rival, title } = await open({ host })
    const other = await rival("select from book where id = 1 for update")
    const clock = await Effect.runPromise(Effect.scoped(TestClock.make()))
    const unit = inUnit(retitle("Late")).pipe(
      unitOfWork.with({ timeout: "1 minute" }),
      Effect.provide(orm.layer),
      Effect.provideService(Clock.Clock, clock),
      runEffect
    )
    const failed = failure(unit, "Timeout")
    await database.waiting()
    await Effect.runPromise(clock.adjust("1 minute"))
    expect(await failed).toMatchObject({ waitingFor: "unit" })
    if (host === "drizzle") await other.query("rollback")
    await database.settled(pool)
    expect(await title()).toBe("Emma")
  })

  test.each([
    ["ROLLBACK", /^rollback$/, (body) => body],
    ["ROLLBACK TO", /^rollback to/, (body) => unitOfWork(body)]
  ])("a signal frees the caller although the server never answers %s", async (_, pattern, wrap) => {
    const { orm, pool, proxy, database, title } = await open({ host })
    const controller = new AbortController()
    const stopped = proxy.stopAt(pattern, "before")
    const body = Effect.andThen(inUnit(retitle("Lost")), Effect.fail("changed my mind"))
    const unit = wrap(body).pipe(unitOfWork.with({ signal: controller.signal }), Effect.provide(orm.layer), runEffect)
    const { resume } = await stopped
    controller.abort()
    await failure(unit, "Aborted")
    resume()
    await database.settled(pool)
    expect(await title()).toBe("Emma")
  })

  test("a read interrupted during BEGIN does not leave a transaction without its settings", async () => {
    const { orm, proxy } = await open({ host })
    const stopped = proxy.stopAt(/^begin/, "after")
    const unit = Effect.gen(function* () {
      const uow = yield* UnitOfWork
      const reader = yield* Effect.forkChild(uow.count(Book))
      const { resume } = yield* Effect.promise(() => stopped)
      yield* Fiber.interrupt(reader)
      resume()
      // Long enough only for the answer to BEGIN to arrive first. The result must be the same if it does not.
      yield* Effect.sleep(50)
      const read = uow.sql("select current_setting('app.tenant', true)").one(Schema.String)
      return yield* Effect.catchTag(read, "TransactionAborted", () => Effect.andThen(uow.rollback(), read))
    })
    const tenant = unit.pipe(unitOfWork.with({ settings: { "app.tenant": "7" } }), Effect.provide(orm.layer), runEffect)
    expect(await tenant).toBe("7")
  })
})
