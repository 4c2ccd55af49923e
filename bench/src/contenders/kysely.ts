import { Kysely, PGliteDialect, PostgresDialect } from "kysely"
import pg from "pg"
import { type Contender, expectOne } from "../contender.ts"
import { changeOf, columnNames, joinLines } from "../data.ts"

export const kyselyOn = (target) =>
  new Kysely({
    dialect:
      typeof target === "string"
        ? new PostgresDialect({ pool: new pg.Pool({ connectionString: target }) })
        : new PGliteDialect({ pglite: target })
  })

export const kyselyJoin = (db, columns) =>
  db.selectFrom("parent").leftJoin("item", "item.parent_id", "parent.id").select(columns)

/** Batches stay under the protocol's limit of 65,535 parameters. */
export const inChunks = async (rows, insert) => {
  const keys = []
  for (let at = 0; at < rows.length; at += 5_000) keys.push(await insert(rows.slice(at, at + 5_000)))
  return keys.flat().map(({ id }) => id)
}

export function plainKysely(target): Contender {
  const db = kyselyOn(target)
  const read = () => db.selectFrom("item").selectAll().execute()
  const get = (id: number) => db.selectFrom("item").selectAll().where("id", "=", id).executeTakeFirstOrThrow()
  const write = async (trx, row) => {
    const update = trx.updateTable("item").set({ ...changeOf(row), version: row.version + 1 })
    expectOne(
      (await update.where("id", "=", row.id).where("version", "=", row.version).executeTakeFirst()).numUpdatedRows
    )
  }
  return {
    name: "Kysely",
    read,
    get,
    async join() {
      const rows = await kyselyJoin(
        db,
        [...columnNames, "rank"].map((name) => `parent.${name} as p_${name}`)
      )
        .selectAll("item")
        .execute()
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
        active,
        created_at: createdAt
      }))
      return db
        .transaction()
        .execute((trx) => inChunks(values, (chunk) => trx.insertInto("item").values(chunk).returning("id").execute()))
    },
    hold: (measure) => read().then((rows) => [measure(), rows]),
    close: () => db.destroy()
  }
}
