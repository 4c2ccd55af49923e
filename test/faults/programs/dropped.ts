import { Schema } from "effect"
import pg from "pg"
import { hosts } from "../../support/hosts.ts"
import { Book } from "../../support/library.ts"
import { guard, outcomeOf, until } from "../support/database.ts"

const { url, host, guarded } = JSON.parse(process.argv[2])

const pool = new pg.Pool({ connectionString: url, max: 1 })
if (guarded) guard(pool)
const orm = hosts[host].rowbound(hosts[host].connect("pg", pool, () => {}))
const observer = new pg.Client(url)
await observer.connect()

const pidOf = (uow) => uow.sql("select pg_backend_pid()").one(Schema.Int)
const terminate = (pid) => observer.query("select pg_terminate_backend($1, 30000)", [pid])
const retitle = async (uow, title) => {
  await uow.update(await uow.get(Book, 1), { title })
  await uow.flush()
}

const outcomes = {}
const attempt = async (name, body) => {
  outcomes[name] = await outcomeOf(orm.unit(body))
  await until("the pool has dropped the connection", () => pool.totalCount === 0)
}

await attempt("betweenQueries", async (uow) => {
  await retitle(uow, "Lost")
  await terminate(await pidOf(uow))
  await uow.count(Book)
})
await attempt("duringQuery", async (uow) => {
  await retitle(uow, "Lost")
  await uow.sql("select pg_terminate_backend(pg_backend_pid()), pg_sleep(30)").execute()
})
await attempt("duringCommit", (uow) => retitle(uow, "Fatal"))
await terminate(await orm.unit(pidOf))
await until("the pool has dropped the idle connection", () => pool.totalCount === 0)
outcomes.afterwards = (await orm.unit((uow) => uow.get(Book, 1))).title

console.log(JSON.stringify(outcomes))
await Promise.all([pool.end(), observer.end()])
