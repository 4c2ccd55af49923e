import assert from "node:assert/strict"
import { setTimeout as sleep } from "node:timers/promises"
import { Schema } from "effect"
import { Pg } from "rowbound"
import { entity } from "../../support/entity.ts"
import { connect, createDatabase, outcomeOf } from "./database.ts"

const { Int, NullOr, String: Text } = Schema

/** `meant` repeats the other values as text, which no migration touches. */
class Reading extends entity("reading", {
  id: Int,
  amount: Pg.Numeric,
  label: Text,
  at: Schema.Date,
  origin: NullOr(Text),
  meant: Text
}) {}

const ddl = `
  create table reading (id int primary key, amount numeric(8, 4), label varchar(20), at timestamptz, origin text, meant text);
  create function mark() returns trigger language plpgsql as $$ begin new.origin = 'trigger'; return new; end $$`

/** Each gives the statement, and the `origin` that a row which leaves it out must then get. */
const migrations = [
  ["alter table reading alter amount type numeric(8, 2)"],
  ["alter table reading alter at type timestamp"],
  ["alter table reading alter origin set default 'default'", "default"],
  ["alter table reading alter label type varchar(4)"],
  ["create trigger mark before insert on reading for each row execute function mark()", "trigger"],
  ["alter table reading alter amount type numeric(8, 4)"],
  ["alter table reading alter at type timestamptz"],
  ["drop trigger mark on reading", "default"],
  ["alter table reading alter label type varchar(20)"],
  ["alter table reading alter origin drop default", null]
]

/** Workers write while another connection migrates their table. Each migration first checks and clears the rows. */
export async function migrateUnderLoad(serverUrl: string, setup, count: number) {
  const database = await createDatabase(serverUrl, ddl)
  // In this zone, a time that is cast to the wrong kind of timestamp moves.
  await database.rows(`alter database ${new URL(database.url).pathname.slice(1)} set timezone = 'Asia/Tokyo'`)
  const { orm, close } = connect(database.url, setup, { max: 4 })
  const outcomes = { migrations: count }
  const [reported, stored] = [new Set(), new Set()]
  let [nextId, isRunning, origin] = [0, true, null]

  function newRow() {
    const id = nextId++
    const values = { amount: id % 7 === 0 ? "1.2345" : "1.25", label: id % 11 === 0 ? "trailing    " : "ok" }
    const at = new Date(Date.UTC(2024, 0, 1, id % 24))
    return { id, ...values, at, ...(id % 2 && { origin: "given" }), meant: JSON.stringify({ ...values, at }) }
  }

  async function work() {
    while (isRunning) {
      const rows = Array.from({ length: 1 + (nextId % 3) }, newRow)
      const unit = orm.unit((uow) => uow.addMany(Reading, rows))
      const outcome = await outcomeOf(unit)
      if (outcome !== "ValidationError") await unit
      if (outcome === "success") for (const { id } of rows) reported.add(id)
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1
    }
  }

  async function checkAndClear(client) {
    const { rows } = await client.query(`delete from reading returning id, amount::float8, label, origin, meant,
      extract(epoch from at)::float8 * 1000 as at, pg_typeof(at) = 'timestamp'::regtype as "isZoneless"`)
    for (const row of rows) {
      const meant = JSON.parse(row.meant)
      const at = new Date(meant.at)
      const shift = row.isZoneless && setup.host === "kysely" ? at.getTimezoneOffset() * 60_000 : 0
      const expected = [
        Number(meant.amount),
        meant.label,
        at - shift,
        row.id % 2 && origin !== "trigger" ? "given" : origin
      ]
      assert.deepEqual([row.amount, row.label, row.at, row.origin], expected)
      stored.add(row.id)
    }
  }

  async function migrate(client) {
    for (let index = 0; index < count; index++) {
      const [text, nextOrigin = origin] = migrations[index % migrations.length]
      const seen = outcomes.success ?? 0
      while (isRunning && (outcomes.success ?? 0) < seen + 8) await sleep(2)
      await client.query("begin; lock table reading")
      await checkAndClear(client)
      await client.query(`${text}; commit`)
      origin = nextOrigin
    }
  }

  const client = await database.observer.connect()
  const stop = () => {
    isRunning = false
  }
  try {
    await Promise.all([migrate(client), work(), work(), work()].map((task) => task.finally(stop)))
    await checkAndClear(client)
    assert.deepEqual(stored, reported)
    return outcomes
  } finally {
    client.release(true)
    await close()
    await database.drop()
  }
}
