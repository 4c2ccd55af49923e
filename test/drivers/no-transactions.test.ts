import { eq } from "drizzle-orm"
import { drizzle as drizzleOnProxy } from "drizzle-orm/pg-proxy"
import { Schema } from "effect"
import { Kysely, PostgresDialect } from "kysely"
import { Entity, Pg } from "rowbound"
import { describe, expect, test } from "vitest"
import { driverNames, drivers } from "../support/drivers.ts"
import { throughEffects } from "../support/effect-api.ts"
import { hosts } from "../support/hosts.ts"
import { Author, Book, books, library, Tag, titles } from "../support/library.ts"
import { collect, failure } from "../support/suite.ts"

const throughJson = (value) => JSON.parse(JSON.stringify(value))

/** Each gives the host and its db, for a pool of node-postgres, and the words with which it is refused. */
const setups = {
  "pg-proxy": {
    host: "drizzle",
    words: /Postgres Proxy driver/,
    connect: (pool) =>
      drizzleOnProxy(async (text, values, method) => {
        const { rows } = await pool.query({ text, values, rowMode: method === "all" ? "array" : undefined })
        return { rows: throughJson(rows) }
      })
  },
  "a dialect that drops BEGIN": {
    host: "kysely",
    words: /outside any transaction/,
    connect(pool) {
      const query = (text, values) => pool.query(/^(begin|commit|rollback)$/.test(text) ? "" : text, values)
      const client = { query, release() {} }
      return new Kysely({ dialect: new PostgresDialect({ pool: { connect: async () => client } }) })
    }
  },
  ...(driverNames.includes("neon") && {
    "neon-http": {
      host: "drizzle",
      words: /neon-http/,
      async connect(pool) {
        const { drizzle } = await import("drizzle-orm/neon-http")
        return drizzle({ client: await (await import("../support/neon.ts")).neonOverHttp(pool) })
      }
    },
    "kysely-neon": {
      host: "kysely",
      words: /NeonDialect/,
      async connect(pool) {
        const { NeonDialect } = await import("kysely-neon")
        const neon = await (await import("../support/neon.ts")).neonOverHttp(pool)
        return new Kysely({ dialect: new NeonDialect({ neon }) })
      }
    }
  })
}

describe.each(Object.keys(setups))("a driver with no transactions [%s]", (name) => {
  const { host, words, connect } = setups[name]
  async function open(ddl = library) {
    const database = await drivers.pg()
    await database.exec(ddl)
    return { ...database, orm: hosts[host].rowbound(await connect(database.client)) }
  }
  const emma = {
    kysely: (db) => db.selectFrom("book").selectAll().where("id", "=", 1),
    drizzle: (db) => db.select().from(books).where(eq(books.id, 1))
  }[host]

  test.each(["promise", "effect"])("reads by key, filter, relation, builder and SQL, with the %s API", async (api) => {
    const { orm } = await open()
    const read = async (uow) => {
      const book = await uow.sql("select * from book where title = :title", { title: "Emma" }).one(Book)
      expect(await uow.query(emma).one(Book)).toBe(book)
      expect(await uow.get(Book, 1)).toBe(book)
      expect(titles(await uow.load((await uow.get(Author, 1)).books))).toEqual(["Persuasion", "Emma"])
      expect(await uow.count(Book, { where: { authorId: 1 } })).toBe(2)
      await uow.save(book)
      return book.price
    }
    expect(await (api === "effect" ? throughEffects(orm) : orm).unit(read)).toBe("10.00")
    expect(await orm.unit((uow) => uow.query(emma).one(Book), { readOnly: true })).toMatchObject({ title: "Emma" })
  })

  test("reads exact values, or fails", async () => {
    const { orm } = await open(`create table x (id int8 primary key, at timestamp, bytes bytea, list numeric[]);
      insert into x values (9007199254740993, '2024-05-06 07:08:09.123456', '\\x00ff', '{1.10}')`)
    const fields = { id: Pg.BigInt, at: Pg.Timestamp, bytes: Pg.Bytes, list: Schema.Array(Pg.Numeric) }
    class X extends Entity("x", { fields, key: "id" }) {}
    const row = { id: 2n ** 53n + 1n, at: "2024-05-06 07:08:09.123456", bytes: Uint8Array.of(0, 255), list: ["1.10"] }
    expect({ ...(await orm.unit((uow) => uow.get(X, row.id))) }).toEqual(row)
    expect({ ...(await orm.unit((uow) => uow.sql("select id, at, bytes::text, list from x").one(X))) }).toEqual(row)
    // Whether the driver leaves the time as text depends on its parsers, which Drizzle changes for the whole process.
    const alone = orm.unit((uow) => uow.sql("select at from x").one(Pg.Timestamp))
    expect([row.at, "MappingError"]).toContain(await alone.catch((error) => error._tag))
  })

  test.each(["promise", "effect"])("commits a unit of one statement, all or nothing, with the %s API", async (api) => {
    const { exec, rows, ...opened } = await open()
    const orm = api === "effect" ? throughEffects(opened.orm) : opened.orm
    const restock = (stock, rival = "select") =>
      orm.unit(async (uow) => {
        const all = await uow.find(Book)
        await exec(rival)
        return uow.updateMany(all, { stock })
      })
    expect((await orm.unit((uow) => uow.add(Tag, { label: "new" }))).entity.id).toBe(4)
    expect((await restock(7)).map(({ version }) => version)).toEqual([2, 2, 2])
    await failure(restock(8, "update book set version = 3 where id = 2"), "VersionConflict")
    expect(
      await failure(restock(9, "alter table book alter price type numeric(12, 3)"), "SerializationFailure")
    ).toMatchObject({ retryable: true })
    expect(await rows("select distinct stock from book")).toEqual([{ stock: 7 }])
    await restock(9)
    await orm.unit(async (uow) => uow.remove(await uow.get(Book, 2)))
    expect(await rows("select stock from book")).toEqual([{ stock: 9 }, { stock: 9 }])
  })

  test("refuses all that needs a transaction, by name, and writes nothing", async () => {
    const { orm, rows } = await open(`${library};
      create function restock() returns int language sql as 'update book set stock = 99 returning 1'`)
    const state = "select (select json_agg(b) from book b) as books, (select count(*) from tag) as tags"
    const before = await rows(state)
    const work = [
      [(uow) => uow.insert(Tag, { label: "new" })],
      [async (uow) => [await uow.add(Tag, { label: "new" }), await uow.removeByKey(Book, 2)]],
      [(uow) => uow.add(Tag, { label: "new" }), { beforeCommit() {} }],
      [(uow) => uow.sql("update book set stock = 99").execute()],
      [(uow) => uow.sql("update book set stock = 99 returning id").all(Schema.Int)],
      [(uow) => uow.sql("select restock()").one(Schema.Int)],
      [(uow) => uow.call("restock", []).execute()],
      [(uow) => uow.sql("select id from book for update").all(Schema.Int)],
      [(uow) => uow.get(Book, 1, { lock: "update" })],
      [(uow) => collect(uow.stream(Book))],
      [(uow) => uow.nested((inner) => inner.count(Book))],
      [(uow) => uow.count(Book), { isolation: "serializable" }],
      [(uow) => uow.count(Book), { settings: { "app.tenant": "7" } }]
    ]
    for (const [body, options] of work)
      expect((await failure(orm.unit(body, options), "DefinitionError")).message).toMatch(words)
    expect(await rows(state)).toEqual(before)
  })
})
