import { Schema } from "effect"
import pg from "pg"
import { entity } from "../support/entity.ts"
import { hosts } from "../support/hosts.ts"

const awkward = 'a"]; throw 1 //\\\n`b'
class Row extends entity("odd", { id: Schema.Int, [awkward]: Schema.NullOr(Schema.Date) }) {}

const pool = new pg.Pool({ connectionString: process.argv[2], max: 1 })
await pool.query(`create temporary table odd (id int primary key, ${pg.escapeIdentifier(awkward)} timestamptz)`)

const read = []
for (const host of Object.values(hosts)) {
  const orm = host.rowbound(host.connect("pg", pool, () => {}))
  await pool.query("delete from odd")
  await orm.unit((uow) =>
    uow.addMany(Row, [
      { id: 1, [awkward]: new Date(0) },
      { id: 2, [awkward]: null }
    ])
  )
  const rows = await orm.unit((uow) => uow.find(Row, { orderBy: { id: "asc" } }))
  read.push(rows.map((row) => [row instanceof Row && Object.isFrozen(row), row[awkward]]))
}
await pool.end()
console.log(JSON.stringify(read))
