import { type Form, forms, hosts, type Name, peers } from "../names.ts"
import { type Setup, type Workload, workloads } from "../operations/workloads.ts"
import type { Run } from "../results.ts"
import { sqliteDrivers } from "../sqlite/connections.ts"
import { cell, count, decimals, type Figure, ratio, table } from "./cells.ts"

const own = forms.map(({ name }) => name)
const ownTitles = forms.map(({ host, api }) => `${host} ${api}`)
const others: ReadonlyArray<Name> = ["By hand", "No transaction", ...hosts, ...peers]

export const timeOf =
  (id: string, name: Name): Figure =>
  (run) =>
    run.timings[id]?.[name]?.median

const driverOf = (setup: Setup): string => (setup === "1 ms" ? "pg" : setup)

const on = (setup: Setup): Workload[] => workloads.filter((it) => it.on === setup)

/** Of Rowbound's slowest form over the faster peer. */
const leadIn =
  (id: string): Figure =>
  (run) => {
    const timesOf = (names: ReadonlyArray<Name>): number[] => names.flatMap((name) => timeOf(id, name)(run) ?? [])
    return timesOf(peers).length === 0 ? undefined : Math.min(...timesOf(peers)) / Math.max(...timesOf(own))
  }

function ratioRows(runs: ReadonlyArray<Run>, { id, title, on, baseline, target, writes }: Workload): string[][] {
  if (baseline === undefined) return []
  const against = (base: (form: Form) => Figure, atMost?: number): string[] =>
    forms.map((form) =>
      cell(runs, ratio(timeOf(id, form.name), base(form)), { format: decimals(2), atMost, withRange: true })
    )
  const [label, base]: [string, (form: Form) => Figure] =
    baseline === "host"
      ? ["the host", ({ host }) => timeOf(id, host)]
      : baseline === "By hand"
        ? [driverOf(on), () => timeOf(id, "By hand")]
        : [baseline.title, ({ name }) => timeOf(baseline.of, name)]
  const lead = cell(runs, leadIn(id), { format: (value) => `${value.toFixed(1)} ×`, atLeast: target && 1 })
  const main = [
    title,
    label,
    target === undefined ? "" : String(Number(target.toFixed(2))),
    ...against(base, target),
    lead
  ]
  return writes ? [main, ["", "no transaction", "", ...against(() => timeOf(id, "No transaction"))]] : [main]
}

export const ratioTable = (runs: ReadonlyArray<Run>, setup: Setup, caption: string): string[] =>
  table(
    caption,
    ["Work", "Baseline", "Target", ...ownTitles, "Lead"],
    on(setup).flatMap((it) => ratioRows(runs, it)),
    3
  )

/** The baseline is always the host, so its column names the driver. */
export const sqliteTable = (runs: ReadonlyArray<Run>, caption: string): string[] =>
  table(
    caption,
    ["Work", "Driver", "Target", ...ownTitles, "Lead"],
    sqliteDrivers.flatMap(on).flatMap((it) => ratioRows(runs, it).map((cells) => cells.with(1, it.on))),
    3
  )

export function roundTripTable(runs: ReadonlyArray<Run>): string[] {
  const rows = on("1 ms").map(({ id, title }) => [
    title,
    // One cell, unless the forms differ.
    [...new Set(own.map((name) => cell(runs, (run) => run.timings[id]?.[name]?.roundTrips, { format: count })))].join(
      " or "
    ),
    ...others.map((name) => cell(runs, (run) => run.timings[id]?.[name]?.roundTrips, { format: count }))
  ])
  return table("Round trips for one operation.", ["Work", "Rowbound", ...others], rows)
}

function timeTable(
  runs: ReadonlyArray<Run>,
  caption: string,
  names: ReadonlyArray<Name>,
  titles: ReadonlyArray<string>
): string[] {
  const time = (id: string, name: Name): string => {
    const spread = cell(runs, (run) => run.timings[id]?.[name]?.spread, {
      format: (it) => ` ±${(it * 50).toFixed(0)}%`
    })
    return cell(runs, timeOf(id, name)) + spread
  }
  const heap = (name: Name): string =>
    cell(runs, (run) => run.heap?.[name], { format: decimals(0), atMost: own.includes(name) ? 600 : undefined })
  const rows = workloads.map(({ id, title, on }) => [title, on, ...names.map((name) => time(id, name))])
  return table(
    caption,
    ["Work", "On", ...titles],
    [...rows, ["heap for each row, bytes (Rowbound's target: 600)", "pg", ...names.map(heap)]],
    2
  )
}

export const timeTables = (runs: ReadonlyArray<Run>): string[] => [
  ...timeTable(
    runs,
    "Rowbound's median milliseconds for one operation, ± half the interquartile range.",
    own,
    ownTitles
  ),
  ...timeTable(runs, "The same for the others.", others, others)
]
