import { Schema } from "effect"
import pg from "pg"
import { Book } from "../../support/library.ts"
import { connect, outcomeOf, until } from "../support/database.ts"

const { url, host } = JSON.parse(process.argv[2])

let closed = 0
const { orm, rows, close } = connect(url, { host, driver: "postgres.js" }, { max: 1, onclose: () => closed++ })
const observer = new pg.Client(url)
await observer.connect()

const retitle = async (uow, id: number, title: string) => {
  await uow.update(await uow.get(Book, id), { title })
  await uow.flush()
}

async function drop(uow) {
  const before = closed
  await observer.query("select pg_terminate_backend($1)", [await uow.sql("select pg_backend_pid()").one(Schema.Int)])
  await until("the driver has noticed", () => closed > before)
}

/** Version 3 gives the error that ended a connection to the first statement on the next one. */
const reconnect = () => until("the pool answers", async () => (await outcomeOf(rows("select 1"))) === "success")

const outcomes = {}
const attempt = async (name: string, body) => {
  outcomes[name] = await outcomeOf(orm.unit(body))
  await reconnect()
}

await attempt("betweenQueries", async (uow) => {
  await retitle(uow, 1, "Lost")
  await drop(uow)
  await uow.count(Book)
})
await attempt("afterAnotherHasReconnected", async (uow) => {
  await retitle(uow, 1, "Lost")
  await drop(uow)
  await reconnect()
  await retitle(uow, 2, "Half")
})
await attempt("duringQuery", async (uow) => {
  await retitle(uow, 1, "Lost")
  await uow.nested((inner) => inner.sql("select pg_terminate_backend(pg_backend_pid()), pg_sleep(30)").execute())
})
await attempt("beforeCommit", async (uow) => {
  await retitle(uow, 1, "Lost")
  await drop(uow)
})
await attempt("duringCommit", (uow) => retitle(uow, 1, "Fatal"))
outcomes.afterwards = (await orm.unit((uow) => uow.getMany(Book, [1, 2]))).map(({ title }) => title)

console.log(JSON.stringify(outcomes))
await Promise.all([close(), observer.end()])
