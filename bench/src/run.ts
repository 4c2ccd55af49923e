import { cpus } from "node:os"
import { bundleSizes } from "./cold-start/bundle-size.ts"
import { firstRequest } from "./cold-start/first-request.ts"
import { importTime } from "./cold-start/import-time.ts"
import { verifyCost } from "./cold-start/verify.ts"
import type { Target } from "./connections.ts"
import { type Database, startPglite, startServer } from "./database.ts"
import { type Link, startLink } from "./link/link.ts"
import { heapPerRow } from "./operations/heap.ts"
import { lineUp } from "./operations/line-up.ts"
import { measure } from "./operations/measure.ts"
import { postgresFixture, schema } from "./operations/tables.ts"
import type { Setup } from "./operations/workloads.ts"
import { lineUpShops } from "./orders/line-up.ts"
import { measureOrders } from "./orders/measure.ts"
import { schema as shopSchema } from "./orders/tables.ts"
import type { Plan } from "./plan.ts"
import type { ByName, ColdStart, Load, Run, Timings } from "./results.ts"
import { shareOf } from "./rounds.ts"
import { type SqliteDriver, sqliteDrivers } from "./sqlite/connections.ts"
import { startSqlite } from "./sqlite/database.ts"
import { sqliteFixture, schema as sqliteSchema } from "./sqlite/tables.ts"
import { typeCheckSeconds } from "./type-check.ts"

type Server = Database & { readonly url: string }

async function closing<C extends { close(): Promise<unknown> }, A>(
  contenders: C[],
  use: (contenders: C[]) => Promise<A>
): Promise<A> {
  try {
    return await use(contenders)
  } finally {
    await Promise.all(contenders.map((contender) => contender.close()))
  }
}

async function operations(plan: Plan, setup: Setup, target: Target, database: Database, link?: Link): Promise<Timings> {
  const chosen = plan.workloads.filter(({ on }) => on === setup)
  if (chosen.length === 0) return {}
  const fixture = postgresFixture(database)
  return closing(await lineUp(target, plan.withPeers), (all) => measure(chosen, all, fixture, plan.pace, link))
}

async function onPglite(plan: Plan): Promise<Timings> {
  if (!plan.workloads.some(({ on }) => on === "PGlite")) return {}
  const pglite = await startPglite()
  await pglite.exec(schema)
  return operations(plan, "PGlite", { driver: "PGlite", client: pglite.client }, pglite).finally(pglite.stop)
}

async function onSqlite(plan: Plan, driver: SqliteDriver): Promise<Timings> {
  const chosen = plan.workloads.filter(({ on }) => on === driver)
  if (chosen.length === 0) return {}
  const sqlite = startSqlite(driver)
  try {
    await sqlite.exec(sqliteSchema)
    const fixture = sqliteFixture(sqlite)
    return await closing(await lineUp(sqlite, plan.withPeers), (all) => measure(chosen, all, fixture, plan.pace))
  } finally {
    await sqlite.stop()
  }
}

async function orders(plan: Plan, server: Server, link?: Link): Promise<ByName<Load> | undefined> {
  const id = link === undefined ? "orders" : "orders-1ms"
  if (!plan.has(id)) return undefined
  const shops = await lineUpShops((link ?? server).url, plan.withPeers)
  return closing(shops, (all) => measureOrders(id, all, server, plan.pace, link))
}

/** For what takes seconds and varies little. */
const fewTimes = ({ pace }: Plan): number => shareOf(pace, 0.25).rounds

const coldStart = async (plan: Plan, server: Server): Promise<ColdStart> => ({
  ...(plan.has("bundle") && (await bundleSizes())),
  ...(plan.has("import") && importTime(plan.pace.rounds)),
  ...(plan.has("catalog") && (await firstRequest(server, server.url))),
  // Last, because its tables swell the catalog.
  ...(plan.has("verify") && (await verifyCost(server, server.url, fewTimes(plan))))
})

async function settingOf({ pace }: Plan, server: Server): Promise<string> {
  const machine = `${cpus().length} cores (${cpus()[0]?.model.trim()}), Node ${process.versions.node}`
  const version = await server.value("show server_version")
  return `Measured on ${machine}, with PostgreSQL ${version} on loopback and fsync off. A run takes medians of up to ${pace.rounds} interleaved rounds.`
}

/** Measures what the plan names, on a new server. */
export async function run(plan: Plan): Promise<Run> {
  const server = await startServer()
  const { url } = server
  let link: Link | undefined
  try {
    await server.exec(`${schema}; ${shopSchema}`)
    const timings = await operations(plan, "pg", { driver: "pg", url }, server)
    const loopback = await orders(plan, server)
    if (plan.has("orders-1ms") || plan.workloads.some(({ on }) => on === "1 ms")) link = await startLink(url)
    if (link) Object.assign(timings, await operations(plan, "1 ms", { driver: "pg", url: link.url }, server, link))
    const delayed = link && (await orders(plan, server, link))
    Object.assign(timings, await operations(plan, "postgres.js", { driver: "postgres.js", url }, server))
    const heap = plan.has("heap")
      ? await closing(await lineUp({ driver: "pg", url }, plan.withPeers), (all) =>
          heapPerRow(all, postgresFixture(server))
        )
      : undefined
    Object.assign(timings, await onPglite(plan))
    // After PostgreSQL, whose figures are for a process that has run one dialect.
    for (const driver of sqliteDrivers) Object.assign(timings, await onSqlite(plan, driver))
    return {
      setting: await settingOf(plan, server),
      isWhole: plan.isWhole,
      timings,
      heap,
      orders: { loopback, delayed },
      latency: link?.latency,
      coldStart: await coldStart(plan, server),
      typeCheckSeconds: plan.has("types") ? typeCheckSeconds(fewTimes(plan)) : undefined
    }
  } finally {
    await link?.stop()
    await server.stop()
  }
}
