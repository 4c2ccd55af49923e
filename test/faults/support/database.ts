import { randomUUID } from "node:crypto"
import { setTimeout as sleep } from "node:timers/promises"
import pg from "pg"
import postgres from "postgres"
import { throughEffects } from "../../support/effect-api.ts"
import { hosts, isPostgresJs3 } from "../../support/hosts.ts"

export const hostNames = ["kysely", "drizzle"]
export const setups = hostNames.flatMap((host) => ["promise", "effect"].map((api) => ({ host, api })))

/** Each host with each driver, and each API with both of those. */
export const driverSetups = [
  { host: "kysely", driver: "pg", api: "promise" },
  { host: "drizzle", driver: "pg", api: "effect" },
  { host: "kysely", driver: "postgres.js", api: "effect" },
  { host: "drizzle", driver: "postgres.js", api: "promise" }
]

/** Kysely's dialect goes on using a connection that version 3 has lost, and that ends the process. */
export const survivesOnPostgresJs = (host: string): boolean => host === "drizzle" || !isPostgresJs3("postgres.js")

export async function until(what: string, condition) {
  const deadline = Date.now() + 30_000
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`)
    await sleep(2)
  }
}

/** The tag of the error with which a promise rejects, or "success". */
export const outcomeOf = (promise) =>
  promise.then(
    () => "success",
    (error) => error?._tag ?? error
  )

export function withPort(url: string, port: number): string {
  const changed = new URL(url)
  changed.host = `127.0.0.1:${port}`
  return changed.href
}

async function sendOnce(url: string, text: string) {
  const client = new pg.Client(url)
  await client.connect()
  await client.query(text).finally(() => client.end())
}

/** A database of its own, so that every backend in it is the caller's to count or terminate. */
export async function createDatabase(serverUrl: string, ddl: string) {
  const name = `faults_${randomUUID().replaceAll("-", "")}`
  await sendOnce(serverUrl, `create database ${name}`)
  const { href: url } = Object.assign(new URL(serverUrl), { pathname: name })
  const observer = new pg.Pool({ connectionString: url, application_name: "observer" }).on("error", () => {})
  await observer.query(ddl)
  const rows = async (text: string, values?: unknown[]) => (await observer.query(text, values)).rows
  const backends = () =>
    rows(`select pid, state, query, wait_event_type as "waitsFor" from pg_stat_activity
      where datname = current_database() and backend_type = 'client backend' and application_name <> 'observer'`)
  return {
    url,
    observer,
    rows,
    backends,
    value: async (text: string, values?: unknown[]) => Object.values((await rows(text, values))[0])[0],
    async terminate() {
      const ended = (await backends()).map(({ pid }) => pid)
      await rows("select pg_terminate_backend(pid) from unnest($1::int[]) pid", [ended])
      await until("the backends are gone", async () => (await backends()).every(({ pid }) => !ended.includes(pid)))
    },
    waiting: (count = 1) =>
      until(
        `${count} backends wait for a lock`,
        async () => (await backends()).filter(({ waitsFor }) => waitsFor === "Lock").length === count
      ),
    /** Every client is back in the pool, and the server has those connections, idle, and no others. */
    settled: (pool) =>
      until("no connection or transaction is left open", async () => {
        // postgres.js does not count its connections. A pool of one that answers has its own back.
        if (pool.totalCount === undefined && (await outcomeOf(pool`select 1`)) !== "success") return false
        const open = await backends()
        const { totalCount = open.length, idleCount = open.length } = pool
        return totalCount === idleCount && open.length === totalCount && open.every(({ state }) => state === "idle")
      }),
    async drop() {
      await observer.end()
      // PostgreSQL 12 has no `with (force)`.
      await sendOnce(serverUrl, `select pg_terminate_backend(pid) from pg_stat_activity where datname = '${name}'`)
      await sendOnce(serverUrl, `drop database ${name}`)
    }
  }
}

/** The line that the docs give to users of Kysely. */
export const guard = (pool) => pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}))

const pools = {
  pg(url: string, host: string, options) {
    const pool = new pg.Pool({ connectionString: url, idleTimeoutMillis: 0, ...options })
    if (host === "kysely") guard(pool)
    // A leaked client would make `end` wait for ever, and hide the failure that tells of it.
    return { pool, close: () => (pool.totalCount === pool.idleCount ? pool.end() : void pool.end()) }
  },
  // As behind PgBouncer. The proxy, too, knows a statement only by its text.
  "postgres.js"(url: string, _host: string, options) {
    // Version 4 sends statements without waiting, and PgBouncer 1.18 loses their answers.
    const pipeline = isPostgresJs3("postgres.js") ? {} : { max_pipeline: 1 }
    const pool = postgres(url, { prepare: false, ...pipeline, backoff: () => 0, onnotice() {}, ...options })
    return { pool, close: () => pool.end({ timeout: 0 }) }
  }
}

export function connect(url: string, { host, driver = "pg", api = "promise" }, poolOptions = {}, options = {}) {
  const { pool, close } = pools[driver](url, host, poolOptions)
  const db = hosts[host].connect(driver, pool, undefined, host === "kysely" ? { log: [] } : { logger: false })
  const orm = hosts[host].rowbound(db, options)
  const rows = async (text: string) => (driver === "pg" ? (await pool.query(text)).rows : pool.unsafe(text))
  return { pool, db, orm: api === "effect" ? throughEffects(orm) : orm, rows, close }
}
