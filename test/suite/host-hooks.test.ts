import { sql } from "drizzle-orm"
import * as pg from "drizzle-orm/pg-core"
import * as lite from "drizzle-orm/sqlite-core"
import { Schema } from "effect"
import { ColumnNode, ColumnUpdateNode, ValueNode } from "kysely"
import { embedded, Subclass } from "rowbound"
import { expect, test } from "vitest"
import { entity } from "../support/entity.ts"
import { hostOn } from "../support/hosts.ts"
import { failure, suite } from "../support/suite.ts"

const { Int, String: Text, Struct } = Schema
const reversed = (value: string) => [...value].reverse().join("")
const cards =
  "create table card (id int primary key, kind text not null, pin_code text); insert into card values (1, 'plain', '321')"

suite(
  "Drizzle's custom types and hooks",
  ({ open, driver, spell }) => {
    const { fromTable } = hostOn("drizzle", driver)
    const { customType, integer, text } = spell(pg, lite)
    const define = spell(pg.pgTable, lite.sqliteTable)
    const secret = customType({ dataType: () => "text", toDriver: reversed, fromDriver: reversed })
    const tableWith = (pinCode) => define("card", { id: integer().primaryKey(), kind: text().notNull(), pinCode })
    const table = tableWith(secret("pin_code"))

    test("an omitted column keeps its type inside an embedded object", async () => {
      const { orm, column } = await open(cards)
      class Card extends fromTable(table, { omit: ["pinCode"], fields: { pin: embedded(Struct({ code: Text })) } }) {}
      await orm.unit(async (uow) => {
        const card = await uow.get(Card, 1)
        expect(card.pin.code).toBe("123")
        await uow.update(card, { pin: { code: "456" } })
      })
      expect(await column("select pin_code from card")).toEqual(["654"])
    })

    test("an omitted column keeps its type in a subclass", async () => {
      const { orm, column } = await open(cards)
      class Card extends fromTable(table, { omit: ["pinCode"], discriminator: "kind" }) {
        static get subclasses() {
          return [Locked]
        }
      }
      class Locked extends Subclass(Card, { tag: "locked", fields: { pinCode: Text } }) {}
      await orm.unit((uow) => uow.insert(Locked, { id: 2, pinCode: "456" }))
      expect(await column("select pin_code from card where id = 2")).toEqual(["654"])
    })

    test("a value that is named wins over $onUpdate, even if it is the stored one, but a spread does not", async () => {
      const { orm, exec, column } = await open(cards)
      class Card extends fromTable(tableWith(text("pin_code").$onUpdate(() => "0"))) {}
      const changes = [
        (uow, card) => uow.update(card, { kind: "a", pinCode: "321" }),
        (uow) => uow.upsert(Card, { id: 1, kind: "b", pinCode: "321" }),
        (uow, card) => uow.update(card, { ...card, kind: "c" }),
        async (uow, card) => uow.update(await uow.update(card, { pinCode: "321" }), { kind: "d" })
      ]
      const stored = []
      for (const change of changes) {
        await exec("update card set pin_code = '321'")
        await orm.unit(async (uow) => change(uow, await uow.get(Card, 1)))
        stored.push(...(await column("select pin_code from card")))
      }
      expect(stored).toEqual(["321", "321", "0", "0"])
    })

    test("a column with a hook cannot be left without a field", async () => {
      const { orm } = await open(cards)
      class Card extends fromTable(tableWith(text("pin_code").$onUpdate(() => "0")), { omit: ["pinCode"] }) {}
      const error = await failure(
        orm.unit((uow) => uow.get(Card, 1)),
        "DefinitionError"
      )
      expect(error.message).toMatch(/pinCode/)
    })

    test("a toDriver that gives SQL is refused", async () => {
      const { orm } = await open(cards)
      const lower = customType({ dataType: () => "text", toDriver: (value) => sql`lower(${value})` })
      class Card extends fromTable(tableWith(lower("pin_code"))) {}
      const error = await failure(
        orm.unit((uow) => uow.insert(Card, { id: 2, kind: "", pinCode: "A" })),
        "ValidationError"
      )
      expect(error.field).toBe("pinCode")
    })

    test("cached queries with the same SQL keep their own decoders", async () => {
      const { orm } = await open(cards)
      const read = (pin) =>
        orm.unit((uow) =>
          uow
            .query((db) => db.select({ pin: pin.as("pin") }).from(table))
            .cached()
            .one(Text)
        )
      expect([await read(sql`pin_code`), await read(sql`pin_code`.mapWith(table.pinCode))]).toEqual(["321", "123"])
    })
  },
  { host: ["drizzle"] }
)

suite(
  "Kysely's plugins",
  ({ open }) => {
    test("one on a single query changes its rows", async () => {
      const { orm } = await open(cards)
      const reversing = {
        transformQuery: ({ node }) => node,
        transformResult: async ({ result }) => ({
          ...result,
          rows: result.rows.map(({ pin }) => ({ pin: reversed(pin) }))
        })
      }
      const query = (db) => db.selectFrom("card").select("pin_code as pin").withPlugin(reversing)
      expect(await orm.unit((uow) => uow.query(query).all(Text))).toEqual(["123"])
    })

    test.each([{}, { kind: "mine" }])("what one puts in an update of %j is read back", async (patch) => {
      const stamp = ColumnUpdateNode.create(ColumnNode.create("kind"), ValueNode.create("stamped"))
      const stamping = {
        transformQuery: ({ node }) =>
          node.kind === "UpdateQueryNode"
            ? { ...node, updates: [stamp, ...node.updates.filter(({ column }) => column.column.name !== "kind")] }
            : node,
        transformResult: async ({ result }) => result
      }
      const { orm } = await open(cards, { hostConfig: { plugins: [stamping] } })
      class Card extends entity("card", { id: Int, kind: Text, pinCode: Text }) {}
      const stored = await orm.unit(async (uow) => {
        await uow.update(await uow.get(Card, 1), { ...patch, pinCode: "0" })
        await uow.flush()
        return uow.get(Card, 1)
      })
      expect({ ...stored }).toEqual({ id: 1, kind: "stamped", pinCode: "0" })
    })
  },
  { host: ["kysely"] }
)
