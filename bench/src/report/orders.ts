import { forms, hosts, type Name, peers } from "../names.ts"
import type { Run } from "../results.ts"
import { cell, count, decimals, type Figure, ratio, table } from "./cells.ts"

const own = forms.map(({ name }) => name)
const targets = { "By hand": 0.85, MikroORM: 2 }

function orderTable(runs: ReadonlyArray<Run>, link: keyof Run["orders"], caption: string): string[] {
  const rateOf =
    (name: Name): Figure =>
    (run) =>
      run.orders[link]?.[name]?.perSecond
  const row = (name: Name): string[] => [
    name === "By hand" ? "pg, by hand" : name,
    cell(runs, rateOf(name), { format: decimals(0), withRange: true }),
    cell(runs, (run) => run.orders[link]?.[name]?.p99),
    cell(runs, (run) => run.orders[link]?.[name]?.roundTrips, { format: count }),
    ...(["By hand", "MikroORM"] as const).map((base) =>
      cell(runs, ratio(rateOf(name), rateOf(base)), {
        format: decimals(2),
        withRange: true,
        atLeast: own.includes(name) ? targets[base] : undefined
      })
    )
  ]
  const head = [
    "Contender",
    "Orders a second",
    "p99, ms",
    "Round trips",
    `× pg (target: ${targets["By hand"]})`,
    `× MikroORM (target: ${targets.MikroORM})`
  ]
  return table(caption, head, (["By hand", ...hosts, ...own, ...peers] as const).map(row))
}

export const orderTables = (runs: ReadonlyArray<Run>): string[] => [
  ...orderTable(runs, "loopback", "16 clients place orders that read five tables and write three. On loopback:"),
  ...orderTable(runs, "delayed", "With 1 ms of latency:")
]
