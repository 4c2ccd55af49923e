import { readFileSync, writeFileSync } from "node:fs"
import { cpus } from "node:os"
import { setTimeout } from "node:timers/promises"
import { parseArgs } from "node:util"
import { PGlite } from "@electric-sql/pglite"
import pg from "pg"
import { startPostgres } from "../../test/support/postgres-server.ts"
import { chart } from "./chart.ts"
import { plainDrizzle } from "./contenders/drizzle.ts"
import { plainKysely } from "./contenders/kysely.ts"
import { mikroOrm } from "./contenders/mikro-orm.ts"
import { handwritten } from "./contenders/pg.ts"
import { rowbound } from "./contenders/rowbound.ts"
import { typeOrm } from "./contenders/typeorm.ts"
import { schema } from "./data.ts"
import { heapPerEntity, measure, type Timings } from "./measure.ts"
import { markdown, type Results } from "./report.ts"
import { typeCheckSeconds } from "./type-check.ts"
import { workloads } from "./workloads.ts"

const { values: flags } = parseArgs({
  options: {
    only: { type: "string" },
    rounds: { type: "string", default: "21" },
    "no-peers": { type: "boolean" },
    write: { type: "boolean" }
  }
})
if (flags.write && (flags.only || flags["no-peers"])) throw new Error("--write needs a whole run")
const rounds = Number(flags.rounds)
const isChosen = (id: string) => flags.only?.split(",").includes(id.replace(/^among.*/, "among")) ?? true

const onBothHosts = (target) => [
  plainKysely(target),
  plainDrizzle(target),
  ...(["Kysely", "Drizzle"] as const).flatMap((host) => [
    rowbound(host, "promise", target),
    rowbound(host, "Effect", target)
  ])
]

const databaseOf = (client, exec) => ({
  exec,
  value: async (text: string) => Object.values((await client.query(text)).rows[0])[0]
})

async function onPglite(): Promise<Timings> {
  const client = await PGlite.create()
  await client.exec(schema)
  const group = workloads.filter(({ on }) => on === "PGlite")
  const timings = await measure(
    group,
    onBothHosts(client),
    databaseOf(client, (text) => client.exec(text)),
    rounds
  )
  await client.close()
  return timings
}

async function onServer(url: string): Promise<Omit<Results, "typeCheck">> {
  const admin = new pg.Pool({ connectionString: url })
  const database = databaseOf(admin, (text) => admin.query(text))
  await database.exec(schema)
  const contenders = [
    handwritten(url),
    ...onBothHosts(url),
    ...(flags["no-peers"] ? [] : [await mikroOrm(url), await typeOrm(url)])
  ]
  const chosen = workloads.filter(({ id, on }) => on === undefined && isChosen(id))
  const timings: Timings = new Map()
  for (const group of Map.groupBy(chosen, ({ id, baseline }) => baseline.of ?? id).values()) {
    for (const [id, byName] of await measure(group, contenders, database, rounds)) timings.set(id, byName)
  }
  const heap = isChosen("heap") ? await heapPerEntity(contenders, database) : undefined
  const machine = `${cpus().length} cores (${cpus()[0].model.trim()}), Node ${process.versions.node}`
  const setting = `Measured on ${machine}, with PostgreSQL ${await database.value("show server_version")} on loopback and fsync off. Medians of ${rounds} interleaved rounds.`
  await Promise.all([admin.end(), ...contenders.map((contender) => contender.close())])
  return { timings, heap, setting }
}

const server = await startPostgres({ autovacuum: "off" })
// A pool's end() resolves before its sockets have closed, and a server that stops then raises an unhandled error.
const measured = await onServer(server.url).finally(() => setTimeout(1_000).then(() => server.stop()))
const timings = new Map([...measured.timings, ...(isChosen("pglite") ? await onPglite() : [])])
const report = markdown({ ...measured, timings, typeCheck: isChosen("types") ? typeCheckSeconds() : undefined })
console.log(`\n${report}`)

if (flags.write) {
  const page = new URL("../../docs/speed.md", import.meta.url)
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(
      /(<!-- results -->).*(<!-- \/results -->)/s,
      (_, open, close) => `${open}\n${report}\n${close}`
    )
  )
  writeFileSync(new URL("speed.svg", page), chart(timings))
}
