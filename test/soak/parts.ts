import { contend } from "../faults/support/contention.ts"
import { driverSetups, setups, survivesOnPostgresJs } from "../faults/support/database.ts"
import { faultKinds, injectEverywhere, killEverywhere } from "../faults/support/injection.ts"
import { jobs } from "../faults/support/job.ts"
import { migrateUnderLoad } from "../faults/support/migrating.ts"
import { restartUnderLoad } from "../faults/support/restart.ts"
import { findPgBouncer, startPgBouncer } from "../support/pgbouncer.ts"
import { model, sqliteModel } from "./model.ts"
import { mutants } from "./mutants.ts"
import { growth, heap, stream, tenants } from "./scale.ts"
import { sqliteContention, sqliteKills } from "./sqlite.ts"

async function contention({ server, seed, report }) {
  report("4 processes with 8 workers", await contend(server.url, { seed, transfers: 10_000 }))
}

async function pgbouncer({ server, seed, report }) {
  const command = findPgBouncer()
  if (command === undefined) return "PgBouncer is not installed. On Debian: apt-get install pgbouncer"
  const { route, stop } = await startPgBouncer(command, server.url)
  report("4 processes with 8 workers", await contend(server.url, { seed, transfers: 10_000, route }).finally(stop))
}

async function faults({ server, report }) {
  const byKind = {}
  let total = 0
  const note = (kind: string, results: string[]) => {
    byKind[kind] ??= {}
    for (const result of results) byKind[kind][result] = (byKind[kind][result] ?? 0) + 1
    total += results.length
  }
  const onPostgresJs = setups
    .filter(({ host }) => survivesOnPostgresJs(host))
    .map((setup) => ({ ...setup, driver: "postgres.js" }))
  while (total < 10_000) {
    for (const setup of [...setups, ...onPostgresJs]) {
      for (const name of Object.keys(jobs)) {
        const path = name === "transaction" ? name : "one statement"
        // Only a fiber can be interrupted.
        for (const kind of faultKinds.filter((it) => it !== "interrupt" || setup.api === "effect"))
          note(`${path}, ${kind}`, await injectEverywhere(server.url, setup, kind, name, path === name ? 2 : 3))
        if (name === "transaction" || name === "update many")
          note(`${path}, kill`, await killEverywhere(server.url, setup, name))
      }
    }
    note("restart", await restartUnderLoad(server))
  }
  for (const [kind, outcomes] of Object.entries(byKind)) report(kind, outcomes)
  report("in all", { faults: total })
}

async function migrations({ server, report }) {
  for (const setup of driverSetups)
    report(Object.values(setup).join(", "), await migrateUnderLoad(server.url, setup, 250))
}

/** A part throws if a check fails, and returns a reason if it cannot run. */
export const parts = {
  model,
  mutants,
  contention,
  pgbouncer,
  faults,
  migrations,
  growth,
  heap,
  stream,
  tenants,
  "sqlite-model": sqliteModel,
  "sqlite-contention": sqliteContention,
  "sqlite-kills": sqliteKills
}
