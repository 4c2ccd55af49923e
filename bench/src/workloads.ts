import type { Contender } from "./contender.ts"
import { lineOf, newItems } from "./data.ts"

export interface Workload {
  readonly id: string
  readonly title: string
  /** The rows in the table before each sample. */
  readonly items: number
  /** It changes the table, which is seeded anew for each sample and compared afterwards. */
  readonly writes?: boolean
  /** Operations in one sample. Times are reported for one. */
  readonly repeats?: number
  /** "host" is the plain builder under each Rowbound. `of` names another workload to compare with. */
  readonly baseline: { readonly contender: "host" | "pg" | "self"; readonly of?: string }
  readonly target?: number
  /** Slow contenders that sit this one out. */
  readonly without?: RegExp
  readonly on?: "PGlite"
  /** Gives a function that lists the data, or undefined if the contender has no such operation. */
  run(contender: Contender, start: () => void, repeats: number): Promise<() => ReadonlyArray<unknown>> | undefined
}

const nothing = () => () => []
const peers = /MikroORM|TypeORM/
const host = { contender: "host" } as const
const pg = { contender: "pg" } as const

const read = (contender: Contender) => contender.read().then((rows) => () => rows.map((row) => lineOf(row)))

async function repeatedly<A>(repeats: number, operation: (id: number) => Promise<A>): Promise<A[]> {
  const results = []
  for (let id = 1; id <= repeats; id++) results.push(await operation(id * 7))
  return results
}

const update = (contender: Contender, start: () => void) => contender.update(start).then(nothing)

const insert = (count: number) => (contender: Contender, start: () => void) => {
  const rows = newItems(count)
  start()
  return contender.insert(rows).then((keys) => () => keys)
}

const commitAmong = (loaded: number) => (contender: Contender, start: () => void, repeats: number) =>
  contender.commitAmong?.(loaded, repeats, start).then(nothing)

export const workloads: ReadonlyArray<Workload> = [
  { id: "read", title: "read 10,000 tracked entities", items: 10_000, baseline: host, target: 1.25, run: read },
  {
    id: "join",
    title: "1,000 parents with 10 children, by join",
    items: 10_000,
    baseline: host,
    target: 1.5,
    run: (it) => it.join()
  },
  {
    id: "expand",
    title: "the same, by `expand` (builders, TypeORM: the join)",
    items: 10_000,
    baseline: host,
    target: 1.5,
    run: (it) => (it.expand ?? it.join)()
  },
  {
    id: "get",
    title: "get by key, a fresh unit each time",
    items: 10_000,
    repeats: 1_000,
    baseline: host,
    target: 1.25,
    run: (it, _, repeats) => repeatedly(repeats, it.get).then((rows) => () => rows.map((row) => lineOf(row)))
  },
  {
    id: "change",
    title: "load, change and commit one row",
    items: 10_000,
    writes: true,
    repeats: 400,
    baseline: pg,
    target: 1.5,
    run: (it, _, repeats) => repeatedly(repeats, it.change).then(nothing)
  },
  {
    id: "update",
    title: "update 5,000 rows with version checks",
    items: 5_000,
    writes: true,
    baseline: pg,
    target: 1.5,
    run: update
  },
  {
    id: "insert",
    title: "insert 5,000 rows and get their keys",
    items: 0,
    writes: true,
    baseline: pg,
    target: 1.3,
    run: insert(5_000)
  },
  {
    id: "among-1",
    title: "commit one change with 1 entity loaded",
    items: 100_000,
    repeats: 200,
    baseline: { contender: "self" },
    without: peers,
    run: commitAmong(1)
  },
  {
    id: "among-100000",
    title: "commit one change with 100,000 loaded",
    items: 100_000,
    repeats: 200,
    baseline: { contender: "self", of: "among-1" },
    target: 1.2,
    without: peers,
    run: commitAmong(100_000)
  },
  { id: "read-10x", title: "read 100,000", items: 100_000, baseline: host, without: peers, run: read },
  {
    id: "update-10x",
    title: "update 50,000",
    items: 50_000,
    writes: true,
    baseline: pg,
    without: /ORM|^Kysely|^Drizzle/,
    run: update
  },
  {
    id: "insert-10x",
    title: "insert 50,000",
    items: 0,
    writes: true,
    baseline: pg,
    without: peers,
    run: insert(50_000)
  },
  { id: "pglite", title: "read 10,000 on PGlite", items: 10_000, baseline: host, on: "PGlite", run: read }
]
