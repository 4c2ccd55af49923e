import { eq } from "drizzle-orm"
import { integer, jsonb, pgTable, text } from "drizzle-orm/pg-core"
import { Schema } from "effect"
import { embedded, tree } from "rowbound"
import { fromTable, toEntities } from "rowbound/drizzle"
import { expect, test } from "vitest"
import { Book, library, tablesFor } from "../support/library.ts"
import { suite } from "../support/suite.ts"

suite(
  "toEntities",
  ({ open, pick, sqlite }) => {
    const { books } = tablesFor(sqlite)

    test("maps one row, or none", async () => {
      const { db, toEntities } = await open(library)
      const first = pick({
        kysely: (id) =>
          db.selectFrom("book").selectAll().where("id", "=", id).$call(toEntities(Book)).executeTakeFirst(),
        drizzle: async (id) => toEntities(Book)((await db.select().from(books).where(eq(books.id, id)))[0])
      })
      expect(await first(1)).toBeInstanceOf(Book)
      expect(await first(9)).toBeUndefined()
    })
  },
  { api: ["promise"] }
)

const items = pgTable("item", { id: integer().primaryKey(), data: jsonb(), tags: text().array() })
class Item extends fromTable(items) {}

test("toEntities neither freezes nor shares the caller's values", () => {
  const row = { id: 1, data: { list: [{ count: 0 }] }, tags: ["a"] }
  const [item] = toEntities(Item)([row])
  const [nested] = toEntities(tree(Schema.Struct({ n: Schema.Int }), { items: [Item] }))([{ n: 1, items: [row] }])
  const Holder = Schema.Struct({ box: embedded(Schema.Struct({ data: Schema.Json })) })
  const holder = toEntities(Holder)({ box_data: row.data })
  row.data.list[0].count++
  row.data.list.push({ count: 2 })
  row.tags.push("b")
  row.id++
  expect({ ...item }).toEqual({ id: 1, data: { list: [{ count: 0 }] }, tags: ["a"] })
  expect([nested.items[0].data, holder.box.data]).toEqual([item.data, item.data])
  expect(Object.isFrozen(item.data.list[0])).toBe(true)
})

test.each([null, 1, "row", Promise.resolve([])])("toEntities refuses %s", (given) => {
  expect(() => toEntities(Item)(given)).toThrow(expect.objectContaining({ _tag: "ValidationError" }))
})
