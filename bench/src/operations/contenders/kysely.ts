import type { Generated, Kysely } from "kysely"
import { expectChanged } from "../../checks.ts"
import { kyselyOn, type Target } from "../../connections.ts"
import { isSqlite, kyselyOnSqlite, type SqliteTarget } from "../../sqlite/connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, inChunks, joinLines, parentColumns, type Versioned } from "../data.ts"

interface Columns {
  id: Generated<number>
  name: string
  note: string
  price: string
  active: boolean | number
  created_at: Date | number
  version: Generated<number>
}

export interface Tables {
  parent: Columns & { rank: number }
  item: Columns & { parent_id: number }
}

export const kyselyJoin = (db: Kysely<Tables>) =>
  db.selectFrom("parent").leftJoin("item", "item.parent_id", "parent.id")

export const kyselySelect = (db: Kysely<Tables>, parentId: number) =>
  db.selectFrom("item").selectAll().where("parent_id", "=", parentId)

export function plainKysely(target: Target | SqliteTarget): Contender {
  const onSqlite = isSqlite(target)
  const { db, close } = onSqlite ? kyselyOnSqlite<Tables>(target) : kyselyOn<Tables>(target)
  const read = (): Promise<Versioned[]> => db.selectFrom("item").selectAll().execute()
  const get = (id: number): Promise<Versioned> =>
    db.selectFrom("item").selectAll().where("id", "=", id).executeTakeFirstOrThrow()
  const write = async (trx: Kysely<Tables>, row: Versioned): Promise<void> => {
    const update = trx.updateTable("item").set({ ...changeOf(row), version: row.version + 1 })
    expectChanged(
      (await update.where("id", "=", row.id).where("version", "=", row.version).executeTakeFirst()).numUpdatedRows
    )
  }
  return {
    name: "Kysely",
    read,
    get,
    select: (parentId) => kyselySelect(db, parentId).execute(),
    async join() {
      const columns = parentColumns.map((name) => `parent.${name} as p_${name}` as const)
      const rows = await kyselyJoin(db).select(columns).selectAll("item").execute()
      return () => joinLines(rows)
    },
    change: (id) => get(id).then((row) => db.transaction().execute((trx) => write(trx, row))),
    async update(start) {
      const rows = await read()
      start()
      await db.transaction().execute(async (trx) => {
        for (const row of rows) await write(trx, row)
      })
    },
    insert(rows) {
      const values = rows.map(({ parentId, name, note, price, active, createdAt }) => ({
        parent_id: parentId,
        name,
        note,
        price,
        // SQLite's drivers bind neither a boolean nor a Date.
        active: onSqlite ? Number(active) : active,
        created_at: onSqlite ? createdAt.getTime() : createdAt
      }))
      return db
        .transaction()
        .execute((trx) => inChunks(values, (chunk) => trx.insertInto("item").values(chunk).returning("id").execute()))
    },
    hold: (measure) => read().then((rows) => [measure(), rows]),
    close
  }
}
