import type { ColdStart, Run } from "../results.ts"
import { cell, count, decimals, table } from "./cells.ts"

const rows: ReadonlyArray<[title: string, key: keyof ColdStart, format: (value: number) => string, target?: number]> = [
  ["kB added to a minified, gzipped bundle", "ormKilobytes", decimals(1), 125],
  ["the same, with `toEntities` alone", "toEntitiesKilobytes", decimals(1), 80],
  ["import after Kysely's, as a multiple of Kysely's own", "importRatio", decimals(2), 1],
  ["the same, in milliseconds", "importMilliseconds", decimals(0)],
  ["`verify` of 370 tables and 37 link tables, statements", "verifyStatements", count, 3],
  ["the same, in seconds", "verifySeconds", decimals(2), 1],
  ["catalog reads in a first request over five related entities", "catalogReads", count, 1],
  ["statements that it sends more than a second request", "extraStatements", count]
]

export const coldStartTable = (runs: ReadonlyArray<Run>): string[] =>
  table(
    "What a new instance pays, on Kysely.",
    ["Cost", "Target", "Measured"],
    rows.map(([title, key, format, atMost]) => [
      title,
      atMost?.toString() ?? "",
      cell(runs, (run) => run.coldStart[key], { format, atMost, withRange: true })
    ]),
    2
  )
