import pg from "pg"
import { type Contender, expectOne } from "../contender.ts"
import { changeOf, columnNames, joinLines } from "../data.ts"

export function handwritten(url: string): Contender {
  const pool = new pg.Pool({ connectionString: url })
  const read = async () => (await pool.query("select * from item")).rows
  const get = async (id: number) => (await pool.query("select * from item where id = $1", [id])).rows[0]
  const parentColumns = [...columnNames, "rank"].map((name) => `parent.${name} as p_${name}`).join(", ")

  async function transaction<A>(body: (client: pg.PoolClient) => Promise<A>): Promise<A> {
    const client = await pool.connect()
    try {
      await client.query("begin")
      const result = await body(client)
      await client.query("commit")
      return result
    } finally {
      client.release()
    }
  }

  return {
    name: "pg",
    read,
    get,
    async join() {
      const { rows } = await pool.query(
        `select item.*, ${parentColumns} from parent left join item on item.parent_id = parent.id`
      )
      return () => joinLines(rows)
    },
    async change(id) {
      const row = await get(id)
      const { name, price } = changeOf(row)
      const text = "update item set name = $1, price = $2, version = version + 1 where id = $3 and version = $4"
      await transaction(async (client) =>
        expectOne((await client.query(text, [name, price, id, row.version])).rowCount)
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
      await transaction(async (client) => expectOne((await client.query(text, values)).rowCount, rows.length))
    },
    insert(rows) {
      const text = `insert into item (parent_id, name, note, price, active, created_at)
        select * from unnest($1::int[], $2::text[], $3::text[], $4::numeric[], $5::bool[], $6::timestamptz[]) returning id`
      const values = (["parentId", "name", "note", "price", "active", "createdAt"] as const).map((name) =>
        rows.map((row) => row[name])
      )
      return transaction(async (client) => (await client.query(text, values)).rows.map(({ id }) => id))
    },
    hold: (measure) => read().then((rows) => [measure(), rows]),
    close: () => pool.end()
  }
}
