import { customType, integer, pgTable, primaryKey, text } from "drizzle-orm/pg-core"
import { fromTable } from "rowbound/drizzle"
import { expect, test } from "vitest"
import { coreSuite, failure } from "../support/suite.ts"

const keyedBy = (id) => fromTable(pgTable("item", { id }, (it) => [primaryKey({ columns: [it.id] })]))
const items = "create table item (id text primary key); insert into item values ('a'), ('b'), ('c')"

coreSuite(
  "a table-level primary key",
  ({ open }) => {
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
        pgTable("item", { owner: integer().notNull(), code: text(), note }, (it) => [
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
