import type postgres from "postgres"
import { expectChanged, present } from "../../checks.ts"
import { postgresJs } from "../../connections.ts"
import type { Contender } from "../contender.ts"
import { changeOf, joinLines, type Versioned } from "../data.ts"
import { joinText } from "./pg.ts"

/** Tagged templates, which postgres.js prepares once for each connection. */
export function handwrittenPostgresJs(name: "By hand" | "No transaction", url: string): Contender {
  const sql = postgresJs(url)
  const read = async (): Promise<Versioned[]> => await sql<Versioned[]>`select * from item`
  const get = async (id: number): Promise<Versioned> =>
    present((await sql<Versioned[]>`select * from item where id = ${id}`)[0])
  const writing = <A>(body: (sql: postgres.ISql) => Promise<A>): Promise<A> =>
    name === "By hand" ? (sql.begin(body) as Promise<A>) : body(sql)

  return {
    name,
    read,
    get,
    select: async (parentId) => await sql`select * from item where parent_id = ${parentId}`,
    async join() {
      const rows = await sql.unsafe(joinText)
      return () => joinLines(rows)
    },
    async change(id) {
      const row = await get(id)
      const { name, price } = changeOf(row)
      await writing(async (sql) => {
        const { count } = await sql`update item set name = ${name}, price = ${price}, version = version + 1
          where id = ${id} and version = ${row.version}`
        expectChanged(count)
      })
    },
    async update(start) {
      const rows = await read()
      start()
      const changes = rows.map(changeOf)
      await writing(async (sql) => {
        const { count } = await sql`update item set name = v.name, price = v.price, version = item.version + 1
          from unnest(${rows.map((it) => it.id)}::int[], ${rows.map((it) => it.version)}::int[],
            ${changes.map((it) => it.name)}::text[], ${changes.map((it) => it.price)}::numeric[]) as v(id, version, name, price)
          where item.id = v.id and item.version = v.version returning item.id, item.version`
        expectChanged(count, rows.length)
      })
    },
    insert: (rows) =>
      writing(async (sql) => {
        // postgres.js takes an array of booleans or Dates for a single one, unless it is told the type.
        const [booleans, timestamps] = [1000, 1185]
        const keys = await sql<
          Array<{ id: number }>
        >`insert into item (parent_id, name, note, price, active, created_at)
          select * from unnest(${rows.map((it) => it.parentId)}::int[], ${rows.map((it) => it.name)}::text[],
            ${rows.map((it) => it.note)}::text[], ${rows.map((it) => it.price)}::numeric[],
            ${sql.typed(
              rows.map((it) => it.active),
              booleans
            )}, ${sql.typed(
              rows.map((it) => it.createdAt),
              timestamps
            )})
          returning id`
        return keys.map(({ id }) => id)
      }),
    hold: (measure) => read().then((rows) => [measure(), rows]),
    close: () => sql.end()
  }
}
