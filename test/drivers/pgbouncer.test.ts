import { Schema } from "effect"
import { expect, inject, onTestFinished, test } from "vitest"
import { connect, createDatabase, driverSetups } from "../faults/support/database.ts"
import { Book, library } from "../support/library.ts"
import { findPgBouncer, startPgBouncer } from "../support/pgbouncer.ts"
import { collect } from "../support/suite.ts"

const command = findPgBouncer()
if (command === undefined) console.warn("PgBouncer is not installed, so its test is skipped.")

test.skipIf(command === undefined)("units of every host and driver share the connections of PgBouncer", async () => {
  const database = await createDatabase(inject("databaseUrl"), `${library}; create table log (ok bool, doc jsonb)`)
  const bouncer = await startPgBouncer(command, database.url)
  const clients = driverSetups.map((setup) => connect(bouncer.route(database.url), setup, { max: 5 }))
  onTestFinished(async () => {
    for (const { close } of clients) await close()
    await bouncer.stop()
    await database.drop()
  })
  const body = async (uow) => {
    const book = await uow.get(Book, 1, { lock: "update" })
    await uow.nested((inner) => inner.update(book, { stock: book.stock + 1 }))
    await uow.sql("insert into log values (:ok, :doc)", { ok: true, doc: { a: 1 } }).execute()
    return collect(uow.sql("select id from book where title = $1", ["Emma"]).stream(Schema.Int))
  }
  const stock = await database.value("select stock from book where id = 1")
  const units = clients.flatMap(({ orm }) => Array.from({ length: 10 }, () => orm.unit(body)))
  expect(await Promise.all(units)).toEqual(Array(40).fill([1]))
  expect(await database.value("select stock from book where id = 1")).toBe(stock + 40)
  expect(await database.rows("select *, count(*)::int from log group by 1, 2")).toEqual([
    { ok: true, doc: { a: 1 }, count: 40 }
  ])
})
