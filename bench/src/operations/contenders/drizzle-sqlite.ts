import { and, eq } from "drizzle-orm"
import { integer, sqliteTable, text } from "drizzle-orm/sqlite-core"
import { countOf, expectChanged, present } from "../../checks.ts"
import { drizzleOnSqlite, type SqliteDrizzle, type SqliteTarget } from "../../sqlite/connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, chunksOf, lineOf, type Versioned } from "../data.ts"

const columns = () => ({
  name: text().notNull(),
  note: text().notNull(),
  price: text().notNull(),
  active: integer({ mode: "boolean" }).notNull(),
  createdAt: integer("created_at", { mode: "timestamp_ms" }).notNull(),
  version: integer().notNull().default(1)
})

export const parents = sqliteTable("parent", { id: integer().primaryKey(), rank: integer().notNull(), ...columns() })

export const items = sqliteTable("item", {
  id: integer().primaryKey(),
  parentId: integer("parent_id").notNull(),
  ...columns()
})

export const drizzleSelect = (db: SqliteDrizzle, parentId: number) =>
  db.select().from(items).where(eq(items.parentId, parentId))

/** Drizzle binds the version's default too, and SQLite takes at most 32,766 parameters. */
const rowsInStatement = 4_000

export function plainDrizzleOnSqlite(target: SqliteTarget): Contender {
  const { db, close } = drizzleOnSqlite(target)
  const read = async (): Promise<Versioned[]> => await db.select().from(items)
  const get = async (id: number): Promise<Versioned> =>
    present((await db.select().from(items).where(eq(items.id, id)))[0])

  /** One statement for each input, in one transaction. On better-sqlite3 that cannot await anything. */
  async function inTransaction<Input, A>(
    inputs: ReadonlyArray<Input>,
    send: (tx: SqliteDrizzle, input: Input) => A | Promise<A>,
    use: (result: A) => void
  ): Promise<void> {
    await db.transaction(
      target.driver === "better-sqlite3"
        ? (tx): void => {
            for (const input of inputs) use(send(tx, input) as A)
          }
        : async (tx): Promise<void> => {
            for (const input of inputs) use(await send(tx, input))
          }
    )
  }

  const write = (rows: ReadonlyArray<Versioned>): Promise<void> =>
    inTransaction(
      rows,
      (tx, row) => {
        const update = tx.update(items).set({ ...changeOf(row), version: row.version + 1 })
        return update.where(and(eq(items.id, row.id), eq(items.version, row.version))).run()
      },
      (result) => expectChanged(countOf(result))
    )

  return {
    name: "Drizzle",
    read,
    get,
    select: async (parentId) => await drizzleSelect(db, parentId),
    async join() {
      const rows = await db.select().from(parents).leftJoin(items, eq(items.parentId, parents.id))
      return () => rows.map(({ parent, item }) => `${lineOf(parent)} ${lineOf(present(item))}`)
    },
    change: (id) => get(id).then((row) => write([row])),
    async update(start) {
      const rows = await read()
      start()
      await write(rows)
    },
    async insert(rows) {
      const keys: number[] = []
      await inTransaction(
        chunksOf(rows, rowsInStatement),
        (tx, chunk) => tx.insert(items).values(chunk).returning({ id: items.id }).all(),
        (inserted) => keys.push(...inserted.map(({ id }) => id))
      )
      return keys
    },
    hold: (measure) => read().then((rows) => [measure(), rows]),
    close
  }
}
