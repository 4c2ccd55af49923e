import * as pg from "drizzle-orm/pg-core"
import * as lite from "drizzle-orm/sqlite-core"
import * as forPostgres from "rowbound/drizzle"
import * as forSqlite from "rowbound/drizzle/sqlite"
import { expect, test } from "vitest"
import { failure, suite } from "../support/suite.ts"

const items = "create table item (id text primary key); insert into item values ('a'), ('b'), ('c')"

suite(
  "a table-level primary key",
  ({ open, spell }) => {
    const { customType, integer, primaryKey, text } = spell(pg, lite)
    const { fromTable } = spell(forPostgres, forSqlite)
    const tableOf = spell(pg.pgTable, lite.sqliteTable)
    const keyedBy = (id) => fromTable(tableOf("item", { id }, (it) => [primaryKey({ columns: [it.id] })]))

    test("of one column is given bare or by name", async () => {
      class Item extends keyedBy(text().notNull()) {}
      const { orm, column } = await open(items)
      await orm.unit(async (uow) => {
        const item = await uow.get(Item, { id: "a" })
        expect(await uow.get(Item, "a")).toBe(item)
        expect(await uow.get(Item, item)).toBe(item)
        expect((await uow.getMany(Item, [{ id: "b" }, "a"])).map(({ id }) => id)).toEqual(["b", "a"])
        expect(await uow.getOrNull(Item, { id: "z" })).toBeNull()
        for (const key of [{}, { id: undefined }, { id: null }, { id: 1 }, { code: "a" }])
          await failure(uow.get(Item, key), "ValidationError")
        await uow.removeByKey(Item, { id: "c" })
      })
      expect(await column("select id from item order by id")).toEqual(["a", "b"])
    })

    test("whose value is an object with the field's name is not mistaken for the named form", async () => {
      const boxed = customType({ dataType: () => "text", toDriver: ({ id }) => `${id}`, fromDriver: (id) => ({ id }) })
      class Item extends keyedBy(boxed().notNull()) {}
      const { orm } = await open(items)
      await orm.unit(async (uow) => {
        const item = await uow.get(Item, { id: "a" })
        expect(item.id).toEqual({ id: "a" })
        expect(await uow.get(Item, { id: { id: "a" } })).toBe(item)
      })
    })

    test("makes its columns NOT NULL for verify, and no others", async () => {
      const table = (note) =>
        tableOf("item", { owner: integer().notNull(), code: text(), note }, (it) => [
          primaryKey({ columns: [it.owner, it.code] })
        ])
      const { orm } = await open(
        "create table item (owner int, code text, note text not null, primary key (owner, code))"
      )
      await orm.verify([class Item extends fromTable(table(text().notNull())) {}])
      const { problems } = await failure(orm.verify([class Item extends fromTable(table(text())) {}]), "SchemaMismatch")
      expect(problems.map(({ column }) => column)).toEqual(["note"])
    })
  },
  { host: ["drizzle"] }
)
