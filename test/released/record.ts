// Wrote stored-data.json. To record more, copy this folder and scripts/released into a checkout of the released commit,
// and there run `npx tsx test/released/record.ts && npm run format`.
import { execFileSync } from "node:child_process"
import { writeFileSync } from "node:fs"
import { isDeepStrictEqual } from "node:util"
import pg from "pg"
import { root } from "../../scripts/checkout.ts"
import { releasedCommit } from "../../scripts/released/commit.ts"
import { hosts } from "../support/hosts.ts"
import { startPostgres } from "../support/postgres-server.ts"
import { events, orders, pageOf } from "./orders.ts"
import { converters, processZone, samplesOn } from "./samples.ts"
import { ddlOf, insertSingly, readValues, storedText } from "./stored-rows.ts"

/** Every page from the start to the end, and then from the end to the start. */
async function walk(orm, order) {
  const pages = [await pageOf(orm, order, {})]
  while (pages.at(-1).next) pages.push(await pageOf(orm, order, { after: pages.at(-1).next }))
  pages.push(await pageOf(orm, order, { fromEnd: true }))
  while (pages.at(-1).previous) pages.push(await pageOf(orm, order, { before: pages.at(-1).previous }))
  return pages
}

async function record(url, host) {
  const pool = new pg.Pool({ connectionString: url, options: `-c search_path=${host} -c timezone=UTC` })
  try {
    const samples = samplesOn(host)
    await pool.query(`create schema ${host}; ${ddlOf(samples)}; ${events}`)
    const orm = hosts[host].rowbound(
      hosts[host].connect("pg", pool, () => {}),
      { converters }
    )
    await insertSingly(orm, samples)
    const stored = await storedText(async (text) => (await pool.query(text)).rows, samples)
    const values = await readValues(orm, samples)
    const cursors = {}
    for (const [name, order] of Object.entries(orders)) cursors[name] = await walk(orm, order)
    return {
      samples: Object.fromEntries(
        Object.keys(samples).map((name) => [name, { values: values[name], stored: stored[name] }])
      ),
      cursors
    }
  } finally {
    await pool.end()
  }
}

/** Lists once what is the same on both hosts, so that the file shows where they differ. */
function byHost(kysely, drizzle) {
  const isShared = ([name]) => isDeepStrictEqual(kysely[name], drizzle[name])
  const own = (all) => Object.fromEntries(Object.entries(all).filter((entry) => !isShared(entry)))
  return {
    both: Object.fromEntries(Object.entries(kysely).filter(isShared)),
    kysely: own(kysely),
    drizzle: own(drizzle)
  }
}

if (execFileSync("git", ["diff", "--name-only", releasedCommit, "--", "packages"], { cwd: root }).length > 0) {
  throw new Error("packages/ differs from the released commit, so this would not record what the release wrote.")
}
process.env.TZ = processZone
const server = await startPostgres()
try {
  const [kysely, drizzle] = [await record(server.url, "kysely"), await record(server.url, "drizzle")]
  const data = { samples: byHost(kysely.samples, drizzle.samples), cursors: byHost(kysely.cursors, drizzle.cursors) }
  // One line for each row, which the formatter then keeps.
  const text = JSON.stringify(data, null, 2).replace(/\{\n\s+"(id|after|before|fromEnd)":/g, '{ "$1":')
  writeFileSync(new URL("stored-data.json", import.meta.url), text)
} finally {
  await server.stop()
}
