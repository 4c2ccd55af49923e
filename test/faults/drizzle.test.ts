import { eq } from "drizzle-orm"
import { Cache } from "drizzle-orm/cache/core"
import { drizzle } from "drizzle-orm/node-postgres"
import { withReplicas } from "drizzle-orm/pg-core"
import pg from "pg"
import { rowbound } from "rowbound/drizzle"
import { describe, expect, onTestFinished, test } from "vitest"
import { Book, books, titles } from "../support/library.ts"
import { failure } from "../support/suite.ts"
import { outcomeOf } from "./support/database.ts"
import { open } from "./support/fixture.ts"

const host = "drizzle"
const retitle = async (uow, id: number, title: string) => uow.update(await uow.get(Book, id), { title })

describe("Drizzle on a lone client", () => {
  async function openClient(options = {}) {
    const opened = await open({ host })
    const client = new pg.Client({ connectionString: opened.proxy.url, ...options })
    await client.connect()
    onTestFinished(() => client.end())
    return { ...opened, client, orm: rowbound(drizzle({ client })) }
  }

  test("concurrent units neither see nor undo each other's writes", async () => {
    const { orm, title } = await openClient()
    let others = []
    const failing = orm.unit(async (uow) => {
      await retitle(uow, 1, "Lost")
      await uow.flush()
      others = [orm.unit((other) => other.get(Book, 1)), orm.unit((other) => retitle(other, 2, "Kept"))]
      await uow.count(Book)
      await uow.get(Book, 99)
    })
    await failure(failing, "NotFound")
    expect(titles(await Promise.all(others))).toEqual(["Emma", "Kept"])
    expect([await title(1), await title(2)]).toEqual(["Emma", "Kept"])
  })

  test("a lost connection is a typed error for this unit and the next", async () => {
    const { orm, database, title } = await openClient()
    const unit = orm.unit(async (uow) => {
      await retitle(uow, 1, "Lost")
      await uow.flush()
      await database.terminate()
      await uow.count(Book)
    })
    await failure(unit, "ConnectionError")
    expect(await outcomeOf(orm.unit((uow) => uow.count(Book)))).toBe("ConnectionError")
    expect(await title()).toBe("Emma")
  })

  test("after the driver's query_timeout, the next unit does not commit the failed one's writes", async () => {
    const { orm, rival, title } = await openClient({ query_timeout: 1_000 })
    const other = await rival("select from book where id = 2 for update")
    const unit = orm.unit(async (uow) => {
      await retitle(uow, 1, "First")
      await uow.flush()
      await retitle(uow, 2, "Second")
    })
    await failure(unit, "Timeout")
    await other.query("rollback")
    const next = await outcomeOf(orm.unit((uow) => retitle(uow, 3, "Next")))
    expect([await title(1), await title(2), next]).toEqual(["Emma", "Persuasion", "success"])
  })
})

test("with replicas, a unit reads and writes the primary", async () => {
  const primary = await open({ host })
  const replica = await open({ host }, { ddl: "update book set title = 'Behind'" })
  const db = withReplicas(primary.db, [replica.db])
  const read = await rowbound(db).unit(async (uow) => [
    await uow.get(Book, 1),
    ...(await uow.find(Book, { where: { id: 2 } })),
    await uow.query((tx) => tx.select().from(books).where(eq(books.id, 3))).one(Book),
    await retitle(uow, 1, "New")
  ])
  expect(titles(read)).toEqual(["Emma", "Persuasion", "Ficciones", "New"])
  expect([await primary.title(), replica.proxy.statements]).toEqual(["New", []])
  expect(titles(await db.select().from(books).limit(1))).toEqual(["Behind"])
})

describe("Drizzle's cache", () => {
  class MemoryCache extends Cache {
    readonly entries = new Map()
    strategy() {
      return "all"
    }
    async get(key) {
      return this.entries.get(key)?.rows
    }
    async put(key, rows, tables) {
      this.entries.set(key, { rows, tables })
    }
    async onMutate({ tables }) {
      for (const [key, entry] of this.entries)
        if (entry.tables.some((table) => tables.includes(table))) this.entries.delete(key)
    }
  }

  const first = (db) => db.select().from(books).where(eq(books.id, 1))

  async function openCached() {
    const opened = await open({ host })
    const db = drizzle({ client: opened.pool, cache: new MemoryCache() })
    return { ...opened, orm: rowbound(db), cached: async () => (await first(db))[0].title }
  }

  test("a unit does not read from it", async () => {
    const { orm, cached, database } = await openCached()
    await cached()
    await database.rows("update book set title = 'Changed'")
    const read = await orm.unit((uow) => uow.query(first).one(Book))
    expect([await cached(), read.title]).toEqual(["Emma", "Changed"])
  })

  test("an uncommitted row does not get into it", async () => {
    const { orm, cached } = await openCached()
    await orm.unit(async (uow) => {
      await retitle(uow, 1, "Lost")
      await uow.query(first).one(Book)
      await uow.rollback()
    })
    expect(await cached()).toBe("Emma")
  })

  test("a commit invalidates the tables that it wrote", async () => {
    const { orm, cached } = await openCached()
    await cached()
    await orm.unit((uow) => retitle(uow, 1, "New"))
    expect(await cached()).toBe("New")
  })

  test.each([
    [/^update/, {}],
    [/^commit/, { beforeCommit() {} }]
  ])("so does a commit whose outcome is unknown, at %s", async (statement, options) => {
    const { orm, cached, proxy } = await openCached()
    await cached()
    proxy.stopAt(statement, "after").then(({ cut }) => cut())
    expect(await outcomeOf(orm.unit((uow) => retitle(uow, 1, "New"), options))).toBe("CommitUnknown")
    expect(await cached()).toBe("New")
  })
})
