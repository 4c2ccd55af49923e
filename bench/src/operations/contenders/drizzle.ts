import { and, eq } from "drizzle-orm"
import { boolean, integer, numeric, pgTable, serial, text, timestamp } from "drizzle-orm/pg-core"
import { countOf, expectChanged, present } from "../../checks.ts"
import { type Drizzle, drizzleOn, type Target } from "../../connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, inChunks, lineOf, type Versioned } from "../data.ts"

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

export const drizzleSelect = (db: Drizzle, parentId: number) =>
  db.select().from(items).where(eq(items.parentId, parentId))

export function plainDrizzle(target: Target): Contender {
  const { db, close } = drizzleOn(target)
  const read = async (): Promise<Versioned[]> => await db.select().from(items)
  const get = async (id: number): Promise<Versioned> =>
    present((await db.select().from(items).where(eq(items.id, id)))[0])
  const write = async (tx: Drizzle, row: Versioned): Promise<void> => {
    const update = tx.update(items).set({ ...changeOf(row), version: row.version + 1 })
    expectChanged(countOf(await update.where(and(eq(items.id, row.id), eq(items.version, row.version)))))
  }
  return {
    name: "Drizzle",
    read,
    get,
    select: async (parentId) => await drizzleSelect(db, parentId),
    async join() {
      const rows = await db.select().from(parents).leftJoin(items, eq(items.parentId, parents.id))
      return () => rows.map(({ parent, item }) => `${lineOf(parent)} ${lineOf(present(item))}`)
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
    close
  }
}
