import { type Name, peers } from "../names.ts"
import { type SqliteDriver, sqliteDrivers } from "../sqlite/connections.ts"
import type { Contender, Listing } from "./contender.ts"
import { lineOf, newItems } from "./data.ts"

export type Setup = "pg" | "1 ms" | "postgres.js" | "PGlite" | SqliteDriver

export interface Workload {
  readonly id: string
  readonly title: string
  readonly on: Setup
  /** The rows in the table before each sample. */
  readonly items: number
  /** It changes the table, which is seeded anew for each sample and compared afterwards. */
  readonly writes?: boolean
  /** Operations in one sample. Times are reported for one. */
  readonly repeats?: number
  /** Its share of the rounds. */
  readonly share?: number
  /** "host" is the plain builder under each Rowbound, and `of` the same Rowbound in another workload. */
  readonly baseline?: "host" | "By hand" | { readonly of: string; readonly title: string }
  readonly target?: number
  /** They take seconds and leave much garbage, so they get a few rounds of their own after the others. */
  readonly slow?: ReadonlyArray<Name>
  /** Too slow to take part. */
  readonly without?: ReadonlyArray<Name>
  /** Gives undefined if the contender has no such operation. */
  run(contender: Contender, start: () => void, repeats: number): Promise<Listing> | undefined
}

type Run = Workload["run"]

const nothing = (): Listing => () => []
const linesOf =
  (rows: ReadonlyArray<object>): Listing =>
  () =>
    rows.map((row) => lineOf(row))
const builders = ["Kysely", "Drizzle"] as const

async function repeatedly<A>(repeats: number, operation: (id: number) => Promise<A>): Promise<A[]> {
  const results = []
  for (let id = 1; id <= repeats; id++) results.push(await operation(id * 7))
  return results
}

const inserting =
  (count: number): Run =>
  (contender, start) => {
    const rows = newItems(count)
    start()
    return contender.insert(rows).then((keys) => () => keys)
  }

const committingAmong =
  (loaded: number): Run =>
  (contender, start, repeats) =>
    contender.commitAmong?.(loaded, repeats, start).then(nothing)

const read: Workload = {
  id: "read",
  title: "read 10,000 tracked entities",
  on: "pg",
  items: 10_000,
  baseline: "host",
  target: 1.25,
  run: (it) => it.read().then(linesOf)
}

const join: Workload = {
  ...read,
  id: "join",
  title: "1,000 parents with 10 children, by join",
  target: 1.5,
  run: (it) => it.join()
}

const get: Workload = {
  ...read,
  id: "get",
  title: "get by key, a fresh unit each time",
  repeats: 500,
  target: 1.2,
  run: (it, _, repeats) => repeatedly(repeats, it.get).then(linesOf)
}

const change: Workload = {
  id: "change",
  title: "load, change and commit one row",
  on: "pg",
  items: 10_000,
  writes: true,
  repeats: 200,
  baseline: "By hand",
  target: 1.1,
  run: (it, _, repeats) => repeatedly(repeats, it.change).then(nothing)
}

const update: Workload = {
  id: "update",
  title: "update 5,000 rows with version checks",
  on: "pg",
  items: 5_000,
  writes: true,
  baseline: "By hand",
  target: 1.4,
  slow: [...builders, ...peers],
  run: (it, start) => it.update(start).then(nothing)
}

const insert: Workload = {
  ...update,
  id: "insert",
  title: "insert 5,000 rows and get their keys",
  items: 0,
  target: 1.25,
  run: inserting(5_000)
}

const amongOne: Workload = {
  id: "among-1",
  title: "commit one change with 1 entity loaded",
  on: "pg",
  items: 100_000,
  repeats: 200,
  share: 0.6,
  without: peers,
  run: committingAmong(1)
}

const tenRows = newItems(10)
const delayed = { on: "1 ms", repeats: 30, share: 0.5, target: undefined } as const

/** The builders are the baseline of every row here, so their samples are interleaved with Rowbound's. */
const onSqlite: ReadonlyArray<Workload> = [
  { ...read, slow: peers },
  { ...update, baseline: "host", target: 1 / 3, slow: peers },
  { ...get, repeats: 200, share: 0.5, target: undefined },
  { ...insert, baseline: "host", share: 0.5, target: undefined, slow: peers }
]

export const workloads: ReadonlyArray<Workload> = [
  read,
  join,
  {
    ...join,
    id: "expand",
    title: "the same, by `expand` (builders, TypeORM: the join)",
    run: (it) => (it.expand ?? it.join)()
  },
  get,
  change,
  update,
  insert,
  amongOne,
  {
    ...amongOne,
    id: "among-100000",
    title: "commit one change with 100,000 loaded",
    baseline: { of: amongOne.id, title: "1 loaded" },
    target: 1.2,
    run: committingAmong(100_000)
  },
  { ...read, id: "read-10x", title: "read 100,000", items: 100_000, share: 0.6, target: 1.2, without: peers },
  { ...update, id: "update-10x", title: "update 50,000", items: 50_000, share: 0.45, without: [...builders, ...peers] },
  { ...insert, id: "insert-10x", title: "insert 50,000", share: 0.45, without: peers, run: inserting(50_000) },

  { ...get, ...delayed, id: "get-1ms" },
  {
    ...get,
    ...delayed,
    id: "select-1ms",
    title: "one select of your own, of 10 rows",
    run: (it, _, repeats) => repeatedly(repeats, it.select).then((results) => linesOf(results.flat()))
  },
  { ...change, ...delayed, id: "change-1ms", target: 0.7 },
  {
    ...change,
    ...delayed,
    id: "add-1ms",
    title: "add 10 rows",
    items: 0,
    run: (it, _, repeats) => repeatedly(repeats, () => (it.add ?? it.insert)(tenRows)).then(nothing)
  },

  ...[read, get, change, update, insert].map(
    (it): Workload => ({ ...it, id: `${it.id}-postgres.js`, on: "postgres.js", share: 0.5, target: undefined })
  ),

  { ...read, id: "pglite", on: "PGlite", share: 0.5, target: undefined },

  ...sqliteDrivers.flatMap((on) => onSqlite.map((it): Workload => ({ ...it, id: `${it.id}-${on.toLowerCase()}`, on })))
]
