import { setImmediate as turn } from "node:timers/promises"
import { sql as drizzleSql } from "drizzle-orm"
import { Schema } from "effect"
import { sql as kyselySql } from "kysely"
import { expect, onTestFinished, test, vi } from "vitest"
import { drivers } from "../support/drivers.ts"
import { entity } from "../support/entity.ts"
import { hostOn } from "../support/hosts.ts"
import { handles, temporaryFile } from "../support/sqlite/drivers.ts"
import { collect, failure } from "../support/suite.ts"
import { onFiles, plain, sqliteSuite } from "./support.ts"

const { Int } = Schema

class Counter extends entity("counter", { id: Int, n: Int, version: Int }, { version: "version" }) {}

const ddl = `create table counter (id integer primary key, n int not null, version int not null default 1);
  create table log (line text unique on conflict rollback); insert into counter (id, n) values (1, 0)`

const runOn = {
  kysely: (db, text) => kyselySql.raw(text).execute(db),
  drizzle: async (db, text) => db.run(drizzleSql.raw(text))
}

async function count(uow) {
  const counter = await uow.get(Counter, 1)
  await uow.update(counter, { n: counter.n + 1 })
  await uow.flush()
  await turn()
}

sqliteSuite("transactions on SQLite", ({ open, pick, host, driver }) => {
  const run = pick(runOn)

  test("the application's own write is never lost with a unit's rollback", async () => {
    const { orm, db, column } = await open(ddl)
    let own: Promise<number>
    const unit = orm.unit(async (uow) => {
      await count(uow)
      own = run(db, "insert into log values ('own')").then(
        () => 1,
        () => 0
      )
      await turn()
      throw new Error("undo")
    })
    await expect(unit).rejects.toThrow("undo")
    const reported = await own
    expect(await column("select count(*) from log union all select n from counter")).toEqual([reported, 0])
  })

  test("where the driver has a way, the application's write waits for the unit", async ({ skip }) => {
    if (host === "drizzle" && !driver.startsWith("libsql")) skip("The connection is Rowbound's own.")
    const { orm, db, column } = await open(ddl)
    let own: Promise<unknown>
    await orm.unit(async (uow) => {
      await count(uow)
      own = run(db, "insert into log select 'saw ' || n from counter")
      await turn()
    })
    await own
    expect(await column("select line from log")).toEqual(["saw 1"])
  })

  test("concurrent units take turns, and readers among them see only what is committed", async () => {
    const { orm, column } = await open(ddl)
    const undone = () =>
      orm.unit((uow) =>
        uow
          .sql("update counter set n = -1")
          .execute()
          .then(turn)
          .then(() => uow.rollback())
      )
    const outcomes = await Promise.all(
      Array.from({ length: 30 }, async (_, index) => {
        await (index % 2 ? orm.unit(count, { isolation: "serializable" }) : undone())
        return (await orm.unit((uow) => uow.get(Counter, 1))).n
      })
    )
    expect(Math.min(...outcomes)).toBeGreaterThanOrEqual(0)
    expect(await column("select n from counter")).toEqual([15])
  })

  test("a unit that awaits another fails, and does not hang", async () => {
    const { orm, column } = await open(ddl, { busyTimeout: "30 millis" })
    const inner = () => orm.unit((uow) => uow.add(Counter, { id: 2, n: 0 }))
    const error = await failure(
      orm.unit((uow) => count(uow).then(inner)),
      "Timeout"
    )
    expect(error).toMatchObject({ waitingFor: "connection", message: expect.stringContaining("uow.nested") })
    await orm.unit(count)
    expect(await column("select n from counter")).toEqual([1])
  })

  test("once a caught failure has ended the transaction, nothing more is stored", async () => {
    const { orm, column } = await open(ddl)
    const unit = orm.unit(async (uow) => {
      await count(uow)
      await uow.withDb(async (db) => {
        await Promise.allSettled([
          run(db, "insert into log values ('a'), ('a')"),
          run(db, "insert into log values ('b')")
        ])
        await run(db, "insert into log values ('c')").catch(() => {})
      })
      await uow.add(Counter, { id: 2, n: 0 })
    })
    await failure(unit, "TransactionAborted")
    expect(await column("select count(*) from log union all select n from counter")).toEqual([0, 0])
    await orm.unit(count)
  })

  test("a commit that a deferred foreign key refuses is rolled back", async () => {
    const { orm, column } = await open(
      `${ddl}; create table child (parent references counter deferrable initially deferred)`
    )
    await failure(
      orm.unit((uow) => uow.sql("insert into child values (9)").execute()),
      "ForeignKeyViolation"
    )
    await orm.unit(count)
    expect(await column("select count(*) from child union all select n from counter")).toEqual([0, 1])
  })

  test("a read-only unit cannot write, and leaves the connection writable", async () => {
    const { orm, column } = await open(ddl)
    const writing = (uow) => collect(uow.stream(Counter)).then(() => uow.sql("delete from counter").execute())
    expect((await failure(orm.unit(writing, { readOnly: true }), "QueryError")).code).toBe("SQLITE_READONLY")
    await orm.unit(count)
    expect(await column("select n from counter")).toEqual([1])
  })

  test("a read-only unit stays so after a stream has failed in a nested unit", async () => {
    const { orm, column } = await open(ddl)
    const writing = async (uow) => {
      const broken = (inner) => collect(inner.sql("select json('x' || id) from counter").stream(plain))
      await failure(uow.nested(broken), "QueryError")
      await uow.sql("delete from counter").execute()
    }
    await failure(orm.unit(writing, { readOnly: true }), "QueryError")
    expect(await column("select count(*) from counter")).toEqual([1])
  })

  test("the application's transaction and its other writes all wait for a unit, and all are stored", async ({
    skip
  }) => {
    if (host === "drizzle" && !driver.startsWith("libsql")) skip("The connection is Rowbound's own.")
    const { orm, db, transaction, column } = await open(ddl)
    const log = (on, line: string) => run(on, `insert into log values ('${line}')`)
    for (const readOnly of [false, true]) {
      let own: Promise<unknown>
      const holding = async (uow) => {
        await uow.count(Counter)
        own = Promise.all([
          transaction((tx) => log(tx, `a ${readOnly}`).then(turn)),
          ...(readOnly ? [] : [log(db, "b")])
        ])
        await turn()
      }
      await orm.unit(holding, { readOnly, isolation: "serializable" })
      await own
    }
    await Promise.all([log(db, "c"), log(db, "d")])
    expect(await column("select count(*) from log")).toEqual([5])
  })

  test("a connection that may only read can stream", async () => {
    const { orm, db } = await open(ddl)
    await run(db, "pragma query_only = 1")
    expect(await orm.unit((uow) => collect(uow.stream(Counter)), { readOnly: true })).toHaveLength(1)
    await failure(orm.unit(count), "QueryError")
  })

  test("the entry point of the other database refuses it", async () => {
    const { db } = await open("")
    expect(() => hostOn(host, "pg").rowbound(db)).toThrow("/sqlite")
  })
})

sqliteSuite(
  "a SQLite file with several connections",
  ({ open, pick, host, driver }) => {
    /** Another connection, as the application or another process would have. */
    async function rivalOn(file: string) {
      const rival = await handles[driver](file)
      onTestFinished(() => rival.close())
      return rival
    }

    test.each(["wal", "delete"])("a unit waits for a holder in this very process, in journal mode %s", async (mode) => {
      const file = temporaryFile()
      const rival = await rivalOn(file)
      rival.exec(`pragma busy_timeout = 0; pragma journal_mode = ${mode}; ${ddl}`)
      const { client } = await drivers[driver]({ file }, host)
      const db = hostOn(host, driver).connect(driver, client, () => {})
      // The driver's own wait would stop the thread for longer than the test may take.
      await pick(runOn)(db, "pragma busy_timeout = 100000")
      const orm = hostOn(host, driver).rowbound(db, { busyTimeout: "1 minute" })
      await orm.verify([Counter])
      for (const begin of ["begin immediate", "begin; select * from counter"]) {
        rival.exec(begin)
        const unit = orm.unit(count)
        await new Promise((resolve) => setTimeout(resolve, 30))
        // Without WAL, the commit can meet the unit's brief read lock.
        await vi.waitFor(() => rival.exec("commit"), { timeout: 30_000 })
        await unit
      }
      await pick(runOn)(db, "insert into log values ('own')")
      rival.exec("begin exclusive; commit")
      expect(rival.prepare("select n, (select count(*) from log) as own from counter").all()).toEqual([
        { n: 2, own: 1 }
      ])
      const timeout = (uow) => uow.sql("select timeout from pragma_busy_timeout").one(Int)
      expect(await orm.unit(timeout)).toBe(100_000)
    })

    test("SQLITE_BUSY is retryable, and leaves the connection sound", async () => {
      const { orm, file, column, db } = await open(ddl, { busyTimeout: "10 millis" })
      const rival = await rivalOn(file)
      rival.exec("begin immediate")
      expect(await failure(orm.unit(count), "SerializationFailure")).toMatchObject({
        code: "SQLITE_BUSY",
        retryable: true
      })
      let attempts = 0
      const second = (uow) => {
        if (++attempts === 2) rival.exec("commit")
        return count(uow)
      }
      await orm.unit(second, { retry: true })
      await pick(runOn)(db, "insert into log values ('own')")
      expect([attempts, ...(await column("select n from counter union all select count(*) from log"))]).toEqual([
        2, 1, 1
      ])
    })

    test("a write that the application made after its own SQLITE_BUSY is not lost with a unit's rollback", async () => {
      const { orm, db, file, column } = await open(ddl)
      const [rival, run] = [await rivalOn(file), pick(runOn)]
      await run(db, "pragma busy_timeout = 0")
      // The first unit also tests the driver.
      for (const line of ["first", "second"]) {
        rival.exec("begin immediate")
        const refusal = await run(db, "insert into log values ('refused')").catch((error) => error)
        rival.exec("commit")
        await run(db, `insert into log values ('${line}')`)
        // On libSQL, reading the stack lets the failed statement be collected.
        expect(`${refusal.stack} ${refusal.cause?.stack} ${refusal.cause?.cause?.stack}`).toContain("locked")
        await orm.unit((uow) =>
          uow
            .sql("delete from log")
            .execute()
            .then(() => uow.rollback())
        )
      }
      expect(await column("select line from log order by line")).toEqual(["first", "second"])
    })

    test("every unit that waits for another connection is told so", async () => {
      const { orm, file } = await open(ddl, { busyTimeout: "150 millis" })
      await orm.unit(count)
      const rival = await rivalOn(file)
      rival.exec("begin immediate")
      const adding = (id) =>
        failure(
          orm.unit((uow) => uow.add(Counter, { id, n: 0 })),
          "SerializationFailure"
        )
      await Promise.all([2, 3, 4].map(adding))
    })

    test("a read or write that gave up keeps no lock, and no later write from being stored", async () => {
      const file = temporaryFile()
      const rival = await rivalOn(file)
      rival.exec(`pragma busy_timeout = 0; ${ddl}`)
      const { client } = await drivers[driver]({ file }, host)
      const db = hostOn(host, driver).connect(driver, client, () => {})
      await pick(runOn)(db, "pragma busy_timeout = 0")
      const orm = hostOn(host, driver).rowbound(db, { busyTimeout: "10 millis" })
      await orm.unit(count)
      for (const [index, work] of [
        (uow) => uow.get(Counter, 1),
        (uow) => uow.add(Counter, { id: 2, n: 0 })
      ].entries()) {
        rival.exec("begin exclusive")
        await failure(orm.unit(work), "SerializationFailure")
        rival.exec("commit")
        await orm.unit((uow) => uow.get(Counter, 1))
        await pick(runOn)(db, `insert into log values ('own ${index}')`)
        rival.exec(`insert into log values ('rival ${index}')`)
      }
      expect(rival.prepare("select line from log").all()).toHaveLength(4)
    })

    test("a write between a unit's read and its commit is a conflict", async () => {
      const { orm, exec, column } = await open(ddl)
      const late = async (uow) => {
        const counter = await uow.get(Counter, 1)
        await exec("update counter set n = 5, version = 2")
        await uow.update(counter, { n: 1 })
      }
      await failure(orm.unit(late), "VersionConflict")
      expect(await column("select n from counter")).toEqual([5])
    })

    test("a read-only unit keeps its snapshot, and keeps no one from writing", async () => {
      const { orm, exec } = await open(ddl)
      const reading = async (uow) => {
        const before = await collect(uow.stream(Counter))
        await exec("insert into counter (id, n) values (2, 0)")
        return [before.length, await uow.count(Counter)]
      }
      expect(await orm.unit(reading, { readOnly: true })).toEqual([1, 1])
    })
  },
  onFiles
)
