import { createRequire } from "node:module"
import { createClient } from "@libsql/client"
import { sql } from "drizzle-orm"
import { drizzle as drizzleOnD1 } from "drizzle-orm/d1"
import { drizzle as drizzleOnProxy } from "drizzle-orm/sqlite-proxy"
import { Schema } from "effect"
import { CamelCasePlugin, Kysely, ParseJSONResultsPlugin, SqliteAdapter, SqliteDialect } from "kysely"
import Libsql from "libsql"
import { Pg } from "rowbound"
import * as onDrizzle from "rowbound/drizzle/sqlite"
import * as onKysely from "rowbound/kysely/sqlite"
import { describe, expect, onTestFinished, test } from "vitest"
import { driverNames } from "../support/drivers.ts"
import { entity } from "../support/entity.ts"
import { isDrizzleOne } from "../support/hosts.ts"
import { temporaryFile } from "../support/sqlite/drivers.ts"
import { collect, failure } from "../support/suite.ts"
import { sqliteSuite } from "./support.ts"

const { Int, String: Text } = Schema

class Note extends entity("note", { id: Int, body: Text, version: Int }, { generated: ["id"], version: "version" }) {}

const ddl = "create table note (id integer primary key, body text not null, version int not null default 1)"
const seeded = `${ddl}; insert into note (body) values ('first')`

/** `npm run test:compat` installs the packages that some of these tests need. */
function lacks(name: string): boolean {
  try {
    return !createRequire(import.meta.url).resolve(name)
  } catch {
    return true
  }
}

const kyselyOn = (dialect) => onKysely.rowbound(new Kysely({ dialect }))

const adding = (uow) => uow.insert(Note, { body: "second" })

test("a Drizzle driver that is not known, or Drizzle 1.0, is refused by name", () => {
  expect(() => onDrizzle.rowbound(drizzleOnProxy(async () => ({ rows: [] })))).toThrow(
    isDrizzleOne ? "Drizzle 1.0" : "SQLiteRemoteSession"
  )
})

test.runIf("supportsMultipleConnections" in new SqliteAdapter())(
  "a Kysely dialect that lets other queries into a transaction can read, but not write",
  async () => {
    const database = new Libsql(":memory:")
    database.exec(seeded)
    class Unguarded extends SqliteDialect {
      createAdapter = () => Object.create(new SqliteAdapter(), { supportsMultipleConnections: { value: true } })
    }
    const orm = kyselyOn(new Unguarded({ database }))
    expect(await orm.unit((uow) => uow.count(Note))).toBe(1)
    expect((await failure(orm.unit(adding), "DefinitionError")).message).toContain("apart from other queries")
    expect(database.prepare("select id from note").all()).toHaveLength(1)
  }
)

test.skipIf(!process.getBuiltinModule("node:sqlite"))(
  "node:sqlite is refused, since SqliteDialect drops its rows",
  async () => {
    const database = new (process.getBuiltinModule("node:sqlite").DatabaseSync)(":memory:")
    database.exec(seeded)
    const orm = kyselyOn(new SqliteDialect({ database }))
    await failure(
      orm.unit((uow) => uow.find(Note)),
      "DefinitionError"
    )
    await failure(orm.unit(adding, { isolation: "serializable" }), "DefinitionError")
  }
)

test.skipIf(lacks("@libsql/kysely-libsql"))("Kysely's dialect for libSQL's client proves itself", async () => {
  const { LibsqlDialect } = await import("@libsql/kysely-libsql")
  const client = createClient({ url: `file:${temporaryFile()}` })
  onTestFinished(() => client.close())
  await client.executeMultiple(seeded)
  const orm = kyselyOn(new LibsqlDialect({ client }))
  const undone = (uow) => adding(uow).then(() => Promise.reject(new Error("undo")))
  await Promise.all([orm.unit((uow) => uow.nested(adding)), orm.unit(undone).catch(() => {}), orm.unit(adding)])
  const notes = await orm.unit((uow) => collect(uow.stream(Note)), { readOnly: true })
  expect(notes.map(({ id }) => id)).toEqual([1, 2, 3])
})

describe.skipIf(lacks("miniflare"))("D1", () => {
  test.each(["kysely", "drizzle"])("can read on %s, and refuses work that needs a transaction", async (host) => {
    const { Miniflare } = await import("miniflare")
    const { D1Dialect } = await import("kysely-d1")
    const worker = new Miniflare({ modules: true, script: "export default {}", d1Databases: ["db"], cf: false })
    onTestFinished(() => worker.dispose())
    const database = await worker.getD1Database("db")
    await database.exec(seeded)
    const orm = host === "kysely" ? kyselyOn(new D1Dialect({ database })) : onDrizzle.rowbound(drizzleOnD1(database))
    expect((await orm.unit((uow) => uow.get(Note, 1))).body).toBe("first")
    expect((await failure(orm.unit(adding), "DefinitionError")).message).toContain("needs a transaction")
    expect(await orm.unit((uow) => uow.count(Note))).toBe(1)
  })
})

sqliteSuite(
  "Drizzle's synchronous drivers",
  ({ open }) => {
    test("ask for a connection of Rowbound's own, and keep other queries out of its transaction", async () => {
      const { db, orm, client, column } = await open(seeded)
      expect(() => onDrizzle.rowbound(db)).toThrow("{ ownConnection: true }")
      await orm.unit(async (uow) => {
        await adding(uow)
        for (const stranger of [() => db.all(sql`select 1`), () => db.transaction(() => {}), () => client.exec("")])
          expect(stranger).toThrow("Rowbound's own")
        await uow.withDb((tx) => tx.transaction((inner) => inner.run(sql`insert into note (body) values ('third')`)))
      })
      db.run(sql`insert into note (body) values ('fourth')`)
      expect(await column("select body from note")).toEqual(["first", "second", "third", "fourth"])
    })

    test("cannot have their own transactions joined", async () => {
      const { db, orm } = await open(seeded)
      await failure(orm.unit(adding, { transaction: db.transaction((tx) => tx) }), "DefinitionError")
    })
  },
  { host: ["drizzle"], driver: driverNames.filter((name) => /^(better-sqlite3|bun:sqlite)/.test(name)) }
)

sqliteSuite(
  "Kysely on SQLite",
  ({ open }) => {
    const fields = { id: Schema.BigInt, jsonLike: Text, doc: Schema.Json, rate: Schema.Number, price: Pg.Numeric }
    class Sample extends entity("sample", fields) {}
    const values = { id: 2n ** 62n + 1n, jsonLike: "[1]", doc: { a_b: '{"c_d":1}' }, rate: 0.1 + 0.2, price: "1.10" }

    test("plugins that parse and rename results alter no value of an entity", async () => {
      const hostConfig = { plugins: [new ParseJSONResultsPlugin(), new CamelCasePlugin()] }
      const table =
        "create table sample (id integer primary key, json_like text, doc json, rate real, price decimal(5, 2))"
      const { orm } = await open(table, { hostConfig })
      const [stored] = await orm.unit((uow) => uow.insertMany(Sample, [values, { ...values, id: 1n }]))
      expect({ ...stored }).toEqual(values)
      for (const read of [
        (uow) => uow.get(Sample, values.id),
        async (uow) => (await collect(uow.stream(Sample, { where: { id: values.id } })))[0],
        (uow) =>
          uow.query((db, select) => db.selectFrom("sample").select(select(Sample)).where("id", ">", 1)).one(Sample)
      ])
        expect({ ...(await orm.unit(read)) }).toEqual(values)
      const plain = (uow) => uow.query((db) => db.selectFrom("sample").selectAll().where("id", "=", 1)).one(Sample)
      expect({ ...(await orm.unit(plain)) }).toEqual({ ...values, id: 1n })
    })

    test("withSchema reaches an attached database", async () => {
      const { db, ormOn, client } = await open(seeded)
      client.exec(`attach ':memory:' as other; ${ddl.replace("note", "other.note")}`)
      const orm = ormOn(db.withSchema("other"))
      await orm.unit(async (uow) => uow.update(await adding(uow), { body: "changed" }))
      const bodies = client.prepare("select body from main.note union all select body from other.note").all()
      expect(bodies).toEqual([{ body: "first" }, { body: "changed" }])
    })

    test("a unit that the application's transaction awaits fails, and does not hang", async () => {
      const { db, orm } = await open(seeded, { busyTimeout: "20 millis" })
      await db.transaction().execute(() => failure(orm.unit(adding), "Timeout"))
      expect((await orm.unit(adding)).id).toBe(2)
    })
  },
  { host: ["kysely"] }
)
