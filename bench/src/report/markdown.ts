import type { Run } from "../results.ts"
import { cell, decimals } from "./cells.ts"
import { coldStartTable } from "./cold-start.ts"
import { ratioTable, roundTripTable, sqliteTable, timeTables } from "./operations.ts"
import { orderTables } from "./orders.ts"

const ratios = `Rowbound's time as a multiple of its baseline: the host's plain query, or handwritten SQL in a transaction. Under each
write is its ratio to the same SQL with no transaction. The last column is the lead of Rowbound's slowest form over the
faster of MikroORM and TypeORM.`

const sqliteRatios = `Rowbound's time as a multiple of the host's own: its plain query, its loop of one update for each row, or its insert of
many rows. So 0.33 is 3 × faster. The last column is the lead of Rowbound's slowest form over MikroORM.`

const section = (title: string, blocks: ReadonlyArray<string>): string[] =>
  blocks.length === 0 ? [] : [`### ${title}`, ...blocks]

function latencyOf(runs: ReadonlyArray<Run>): string {
  const delayed = cell(runs, (run) => run.latency?.delayed, { format: decimals(2), withRange: true })
  const direct = cell(runs, (run) => run.latency?.direct, { format: decimals(2) })
  return `\`select 1\` takes ${delayed} ms through the proxy, and ${direct} ms without it.`
}

export function markdown(runs: ReadonlyArray<Run>): string {
  const merged = ` Each figure is the median of ${runs.length} runs, with their range in brackets.`
  const typeCheck = cell(runs, (run) => run.typeCheckSeconds, { format: decimals(1), atMost: 5, withRange: true })
  return [
    `${runs[0]?.setting}${runs.length > 1 ? merged : ""}`,
    ...section("On loopback", ratioTable(runs, "pg", ratios)),
    ...section("With 1 ms of latency", [...ratioTable(runs, "1 ms", latencyOf(runs)), ...roundTripTable(runs)]),
    ...section("Other drivers", [
      ...ratioTable(runs, "postgres.js", "On postgres.js 3, on loopback:"),
      ...ratioTable(runs, "PGlite", "On PGlite:")
    ]),
    ...section("On SQLite", sqliteTable(runs, sqliteRatios)),
    ...section("Orders under load", orderTables(runs)),
    ...section("Cold starts", coldStartTable(runs)),
    ...section("Times and heap", timeTables(runs)),
    ...section("Types", typeCheck ? [`Seconds to type-check 100 related entities: ${typeCheck}. The target is 5.`] : [])
  ].join("\n\n")
}
