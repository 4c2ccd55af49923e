import type pg from "pg"
import { expectChanged, present } from "../../checks.ts"
import { inTransaction, pgPool } from "../../connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, joinLines, parentColumns, type Versioned } from "../data.ts"

export const joinText = `select item.*, ${parentColumns.map((name) => `parent.${name} as p_${name}`).join(", ")}
  from parent left join item on item.parent_id = parent.id`

export function handwrittenPg(name: "By hand" | "No transaction", url: string): Contender {
  const pool = pgPool(url)
  const read = async (): Promise<Versioned[]> => (await pool.query<Versioned>("select * from item")).rows
  const get = async (id: number): Promise<Versioned> =>
    present((await pool.query<Versioned>("select * from item where id = $1", [id])).rows[0])
  const writing = <A>(body: (client: pg.Pool | pg.PoolClient) => Promise<A>): Promise<A> =>
    name === "By hand" ? inTransaction(pool, body) : body(pool)

  return {
    name,
    read,
    get,
    select: async (parentId) => (await pool.query<object>("select * from item where parent_id = $1", [parentId])).rows,
    async join() {
      const { rows } = await pool.query<object>(joinText)
      return () => joinLines(rows)
    },
    async change(id) {
      const row = await get(id)
      const { name, price } = changeOf(row)
      const text = "update item set name = $1, price = $2, version = version + 1 where id = $3 and version = $4"
      await writing(async (client) =>
        expectChanged((await client.query(text, [name, price, id, row.version])).rowCount)
      )
    },
    async update(start) {
      const rows = await read()
      start()
      const changes = rows.map(changeOf)
      const text = `update item set name = v.name, price = v.price, version = item.version + 1
        from unnest($1::int[], $2::int[], $3::text[], $4::numeric[]) as v(id, version, name, price)
        where item.id = v.id and item.version = v.version returning item.id, item.version`
      const values = [
        rows.map((it) => it.id),
        rows.map((it) => it.version),
        changes.map((it) => it.name),
        changes.map((it) => it.price)
      ]
      await writing(async (client) => expectChanged((await client.query(text, values)).rowCount, rows.length))
    },
    insert(rows) {
      const text = `insert into item (parent_id, name, note, price, active, created_at)
        select * from unnest($1::int[], $2::text[], $3::text[], $4::numeric[], $5::bool[], $6::timestamptz[]) returning id`
      const values = (["parentId", "name", "note", "price", "active", "createdAt"] as const).map((name) =>
        rows.map((row) => row[name])
      )
      return writing(async (client) => (await client.query<{ id: number }>(text, values)).rows.map(({ id }) => id))
    },
    hold: (measure) => read().then((rows) => [measure(), rows]),
    close: () => pool.end()
  }
}
