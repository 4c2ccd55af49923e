import { and, eq } from "drizzle-orm"
import { drizzle as onPg } from "drizzle-orm/node-postgres"
import { boolean, integer, numeric, pgTable, serial, text, timestamp } from "drizzle-orm/pg-core"
import { drizzle as onPglite } from "drizzle-orm/pglite"
import { type Contender, expectOne } from "../contender.ts"
import { changeOf, lineOf } from "../data.ts"
import { inChunks } from "./kysely.ts"

const columns = () => ({
  name: text().notNull(),
  note: text().notNull(),
  price: numeric({ precision: 10, scale: 2 }).notNull(),
  active: boolean().notNull(),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull(),
  version: integer().notNull().default(1)
})

export const parents = pgTable("parent", { id: serial().primaryKey(), rank: integer().notNull(), ...columns() })

export const items = pgTable("item", {
  id: serial().primaryKey(),
  parentId: integer("parent_id").notNull(),
  ...columns()
})

export const drizzleOn = (target) => (typeof target === "string" ? onPg(target) : onPglite({ client: target }))

export const drizzleJoin = (db, selection?) =>
  db.select(selection).from(parents).leftJoin(items, eq(items.parentId, parents.id))

export function plainDrizzle(target): Contender {
  const db = drizzleOn(target)
  const read = async () => await db.select().from(items)
  const get = async (id: number) => (await db.select().from(items).where(eq(items.id, id)))[0]
  const write = async (tx, row) => {
    const update = tx.update(items).set({ ...changeOf(row), version: row.version + 1 })
    expectOne((await update.where(and(eq(items.id, row.id), eq(items.version, row.version)))).rowCount)
  }
  return {
    name: "Drizzle",
    read,
    get,
    async join() {
      const rows = await drizzleJoin(db)
      return () => rows.map(({ parent, item }) => `${lineOf(parent)} ${lineOf(item)}`)
    },
    change: (id) => get(id).then((row) => db.transaction((tx) => write(tx, row))),
    async update(start) {
      const rows = await read()
      start()
      await db.transaction(async (tx) => {
        for (const row of rows) await write(tx, row)
      })
    },
    insert: (rows) =>
      db.transaction((tx) => inChunks(rows, (chunk) => tx.insert(items).values(chunk).returning({ id: items.id }))),
    hold: (measure) => read().then((rows) => [measure(), rows]),
    close: () => db.$client.end()
  }
}
