import { Schema } from "effect"
import * as kysely from "kysely"
import { CamelCasePlugin, Kysely, ParseJSONResultsPlugin, sql } from "kysely"
import { Entity, mapped, tree } from "rowbound"
import { rowbound } from "rowbound/kysely"
import { expect, test } from "vitest"
import { hostOn } from "../support/hosts.ts"
import { Author, Book, library, titles } from "../support/library.ts"
import { toSqlite } from "../support/sqlite/translate.ts"
import { failure, suite } from "../support/suite.ts"

const contacts = `create table contact_card (id int primary key, full_name text not null, home_address jsonb not null);
  insert into contact_card values (1, '{"looks": "like JSON"}', '{"post_code": "BA1", "city": "[1]"}')`

class Card extends Entity("contactCard", {
  fields: { id: Schema.Int, fullName: Schema.String, homeAddress: Schema.Json },
  key: "id"
}) {}

const address = { post_code: "BA1", city: "[1]" }
const cards = (db) => db.selectFrom("contactCard").selectAll()

test("Kysely with another dialect is refused", () => {
  const dialect = {
    createAdapter: () => new kysely.SqliteAdapter(),
    createDriver: () => new kysely.DummyDriver(),
    createIntrospector: (db) => new kysely.SqliteIntrospector(db),
    createQueryCompiler: () => new kysely.SqliteQueryCompiler()
  }
  expect(() => rowbound(new Kysely({ dialect }))).toThrow(/works with PostgreSQL.*rowbound\/kysely\/sqlite/)
  expect(() => rowbound({})).toThrow(/takes a Kysely instance/)
})

suite(
  "Kysely's setup",
  ({ open, driver, spell, sqlite }) => {
    const { toEntities } = hostOn("kysely", driver)
    const camelCase = { hostConfig: { plugins: [new CamelCasePlugin()] } }

    test("under CamelCasePlugin a JSON key keeps its underscore, however the entity was read", async () => {
      const { orm, db, column } = await open(contacts, camelCase)
      const reads = [
        (uow) => uow.get(Card, 1),
        (uow) => uow.query(cards).one(Card),
        (uow) => uow.sql("select * from contact_card").one(Card),
        (uow) =>
          uow
            .query((db, select) => db.selectFrom("contactCard").select(select(Card)))
            .one(mapped(Card, { tracked: false }))
      ]
      for (const [index, read] of reads.entries()) {
        await orm.unit(async (uow) => {
          const card = await read(uow)
          await uow.update(card, { homeAddress: { ...card.homeAddress, city: `${index}` } })
        })
        expect(await column("select home_address::text from contact_card")).toEqual([
          spell(`{"city": "${index}", "post_code": "BA1"}`, `{"post_code":"BA1","city":"${index}"}`)
        ])
      }
      const named = db.selectFrom("contactCard as c").select(["c.id", "fullName", "c.homeAddress"])
      for (const query of [
        cards(db),
        named,
        named.unionAll(named),
        db.updateTable("contactCard").set({ fullName: "x" }).returningAll()
      ]) {
        expect((await query.$call(toEntities(Card)).execute())[0].homeAddress).toEqual({ post_code: "BA1", city: "3" })
      }
    })

    test("where the plugin has renamed keys for good, the error gives the cause and the remedy", async () => {
      const { orm, db, ormOn } = await open(contacts, camelCase)
      const read = (on) => on.unit((uow) => uow.query(cards).column("homeAddress", Schema.Json))
      expect((await failure(read(orm), "MappingError")).message).toMatch(/renames.*maintainNestedObjectKeys/)
      await failure(sql`select * from contact_card`.withPlugin(toEntities(Card)).execute(db), "MappingError")
      expect(
        await read(ormOn(db.withoutPlugins().withPlugin(new CamelCasePlugin({ maintainNestedObjectKeys: true }))))
      ).toEqual([address])
    })

    test("under ParseJSONResultsPlugin text stays text", async () => {
      const { orm } = await open(contacts, {
        hostConfig: { plugins: [new CamelCasePlugin({ maintainNestedObjectKeys: true }), new ParseJSONResultsPlugin()] }
      })
      for (const read of [(uow) => uow.get(Card, 1), (uow) => uow.query(cards).one(Card)]) {
        expect({ ...(await orm.unit(read)) }).toEqual({
          id: 1,
          fullName: '{"looks": "like JSON"}',
          homeAddress: address
        })
      }
    })

    test("upper-case names work under CamelCasePlugin", async () => {
      const ddl = `create table "CONTACT_CARD" ("ID" int primary key, "FULL_NAME" text, "HOME_ADDRESS" jsonb)`
      const { orm } = await open(ddl, { hostConfig: { plugins: [new CamelCasePlugin({ upperCase: true })] } })
      await orm.unit(async (uow) =>
        uow.update(await uow.insert(Card, { id: 1, fullName: "a", homeAddress: {} }), { fullName: "b" })
      )
      expect((await orm.unit((uow) => uow.get(Card, 1))).fullName).toBe("b")
    })

    test("withSchema applies to every statement, and two schemas share no cached result", async () => {
      const { db, ormOn, exec, schema, client } = await open(library)
      // On SQLite, a second schema is a database that the connection has attached.
      const attached = toSqlite(library).replace(/(create table|insert into) /g, "$&main_b.")
      if (sqlite) client.exec(`attach ':memory:' as main_b; ${attached} update main_b.book set title = 'Other'`)
      else
        await exec(
          `create schema ${schema}_b; set search_path to ${schema}_b; ${library}; update book set title = 'Other'; set search_path to ${schema};
        grant usage on schema ${schema}_b to public; grant all on all tables in schema ${schema}_b to public;
        grant all on all sequences in schema ${schema}_b to public`
        )
      try {
        const first = (uow) =>
          uow
            .query((db) => db.selectFrom("book").selectAll().orderBy("id"))
            .cached()
            .first(Book)
        expect((await ormOn(db).unit(first)).title).toBe("Emma")
        await ormOn(db.withSchema(`${schema}_b`)).unit(async (uow) => {
          const book = await first(uow)
          await uow.updateMany(await uow.load((await uow.load(book.author)).books), { stock: 77 })
          await uow.setLinks(book, "tags", [])
          await uow.removeMany(await uow.insertMany(Author, [{ name: "A" }, { name: "B" }]))
          expect(book.title).toBe("Other")
        })
        const sums = [`${schema}_b.book`, "book"].map((table) => `select cast(sum(stock) as int) as n from ${table}`)
        expect((await sql.raw(sums.join(" union all ")).execute(db)).rows).toEqual([{ n: 156 }, { n: 7 }])
      } finally {
        if (!sqlite) await exec(`drop schema ${schema}_b cascade`)
      }
    })

    test("a plugin that filters queries is asked each time, for reads and writes", async () => {
      let author = 1
      const plugin = {
        transformQuery({ node }) {
          const table = (node.from?.froms[0]?.table ? node.from.froms[0] : node.table)?.table?.identifier.name
          return table === "book"
            ? kysely.QueryNode.cloneWithWhere(node, sql`author_id = ${author}`.toOperationNode())
            : node
        },
        transformResult: async ({ result }) => result
      }
      const { orm } = await open(library, { hostConfig: { plugins: [plugin] } })
      const found = await orm.unit((uow) => uow.find(Book, { orderBy: { id: "asc" } }))
      expect(titles(found)).toEqual(["Emma", "Persuasion"])
      author = 2
      expect(await orm.unit((uow) => uow.getOrNull(Book, 1))).toBeNull()
      await failure(
        orm.unit((uow) => uow.update(found[0], { stock: 0 })),
        "VersionConflict"
      )
    })

    test("toEntities is a plugin, maps trees, and refuses a star that may hide another table's key", async () => {
      const { db } = await open(library)
      const joined = db
        .selectFrom("author")
        .innerJoin("book", "book.author_id", "author.id")
        .where("author.id", "=", 1)
        .orderBy("book.id")
      expect(
        await db.withPlugin(toEntities(Author)).selectFrom("author").selectAll().executeTakeFirst()
      ).toBeInstanceOf(Author)
      const withTitles = joined
        .selectAll("author")
        .select("title as titles")
        .$call(toEntities(tree(Author, { titles: [Schema.String] })))
      expect(await withTitles.execute()).toMatchObject([{ name: "Austen", titles: ["Emma", "Persuasion"] }])
      for (const query of [
        joined.selectAll(),
        joined.selectAll("author").select("book.id"),
        db.selectFrom(joined.selectAll().as("j")).selectAll()
      ]) {
        await failure(query.$call(toEntities(Author)).execute(), "MappingError")
      }
    })
  },
  { host: ["kysely"], api: ["promise"] }
)
