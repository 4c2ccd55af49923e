import assert from "node:assert/strict"
import { runProgram } from "../faults/support/child.ts"
import { createDatabase, hostNames, setups } from "../faults/support/database.ts"
import { library } from "../support/library.ts"

async function withBooks(serverUrl: string, count: number, use) {
  const database = await createDatabase(
    serverUrl,
    `${library}; insert into book (author_id, title, price, stock)
      select 1, 'Title ' || n, n % 100, n % 7 from generate_series(4, ${count}) n; analyze`
  )
  await use(database).finally(() => database.drop())
}

const megabytes = (bytes: number) => Number((bytes / 2 ** 20).toFixed(2))

/** Linear growth is 10, and quadratic 100. */
const mostGrowth = { ms: 20, bytes: 13 }

export const growth = ({ server, report }) =>
  withBooks(server.url, 100_000, async ({ url }) => {
    for (const host of hostNames) {
      const input = { url, setup: { host }, task: "growth", size: 100_000 }
      // With one thread, the collector's work is counted once and in full.
      const { small, large } = await runProgram("scale", input, { flags: ["--expose-gc", "--single-threaded-gc"] })
      for (const work of Object.keys(small)) {
        const ratio = (name: string) => Number((large[work][name] / small[work][name]).toFixed(1))
        report(`${host}, ${work}, 10,000 and 100,000 rows`, {
          cpuMs: [small, large].map((it) => Math.round(it[work].ms)),
          cpuRatio: ratio("ms"),
          heapMB: [small, large].map((it) => megabytes(it[work].bytes)),
          heapRatio: ratio("bytes")
        })
        for (const name of ["ms", "bytes"]) assert.ok(ratio(name) < mostGrowth[name], `${work} grows too fast`)
      }
    }
  })

export const heap = ({ server, report }) =>
  withBooks(server.url, 1_000, async ({ url }) => {
    for (const host of hostNames) {
      const input = { url, setup: { host }, task: "units", size: 100_000 }
      const { before, after } = await runProgram("scale", input, { flags: ["--expose-gc"] })
      report(host, { units: input.size, heapMB: [before, after].map(megabytes) })
      assert.ok(after - before < 2 ** 20, "the heap grew by more than 10 bytes for each unit")
    }
  })

export const stream = ({ server, report }) =>
  withBooks(server.url, 1_000_000, async ({ url, rows }) => {
    const [all] = await rows("select count(*)::int as rows, sum(stock)::int as stock from book")
    for (const setup of setups) {
      const seen = await runProgram("scale", { url, setup, task: "stream" }, { flags: ["--max-old-space-size=128"] })
      assert.deepEqual(seen, { entities: all, sql: all })
      report(`${setup.host}, ${setup.api}`, { stream: seen.entities.rows, sqlStream: seen.sql.rows, heapLimitMB: 128 })
    }
  })

export async function tenants({ server, report }) {
  const numbers = Array.from({ length: 1_000 }, (_, index) => index + 1)
  for (const host of hostNames) {
    const { url, rows, value, drop } = await createDatabase(server.url, "")
    try {
      for (const n of numbers)
        await rows(`create schema tenant_${n}; create table tenant_${n}.note (id int, tenant int)`)
      const heaps = await runProgram("tenants", { url, setup: { host }, count: 1_000 }, { flags: ["--expose-gc"] })
      for (const n of numbers) assert.deepEqual(await value(`select array_agg(tenant) from tenant_${n}.note`), [n])
      report(host, { tenants: Object.keys(heaps), heapMB: Object.values(heaps).map(megabytes) })
      assert.ok(heaps[1_000] - heaps[500] < 2 ** 20, "the heap grew after the cache of catalogs was full")
    } finally {
      await drop()
    }
  }
}
