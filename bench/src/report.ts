import type { Timings } from "./measure.ts"
import { type Workload, workloads } from "./workloads.ts"

export interface Results {
  readonly timings: Timings
  readonly heap: Map<string, number> | undefined
  readonly typeCheck: number | undefined
  readonly setting: string
}

const own = ["Kysely promise", "Kysely Effect", "Drizzle promise", "Drizzle Effect"].map((name) => `Rowbound ${name}`)
export const names = ["pg", "Kysely", "Drizzle", ...own, "MikroORM", "TypeORM"]

const table = (rows: string[][]): string =>
  [rows[0], rows[0].map(() => "---"), ...rows.slice(1)].map((cells) => `| ${cells.join(" | ")} |`).join("\n")

const figure = (value: number): string => (value >= 100 ? value.toFixed(0) : value.toPrecision(3))

const judged = (value: number, text: string, target: number | undefined): string =>
  value > (target ?? Infinity) ? `**${text}** (missed)` : text

function ratioRow({ id, title, baseline, target }: Workload, timings: Timings): string[] {
  const against = timings.get(baseline.of ?? id)
  const ratios = own.map((name) => {
    const base = { host: name.split(" ")[1], pg: "pg", self: name }[baseline.contender]
    const ratio = timings.get(id).get(name).median / against.get(base).median
    return judged(ratio, ratio.toFixed(2), target)
  })
  const peers = ["MikroORM", "TypeORM"].flatMap((name) => timings.get(id).get(name)?.median ?? [])
  const slowest = Math.max(...own.map((name) => timings.get(id).get(name).median))
  const lead =
    peers.length === 0 ? "" : judged(slowest / Math.min(...peers), `${(Math.min(...peers) / slowest).toFixed(1)} ×`, 1)
  const compared = { host: "the host's plain query", pg: "handwritten pg", self: "1 loaded" }[baseline.contender]
  return [title, compared, target?.toString() ?? "", ...ratios, lead]
}

export function markdown({ timings, heap, typeCheck, setting }: Results): string {
  const measured = workloads.filter(({ id }) => timings.has(id))
  const compared = measured.filter(({ baseline }) => baseline.contender !== "self" || baseline.of !== undefined)
  const times = measured.map(({ id, title }) => [
    title,
    ...names
      .map((name) => timings.get(id).get(name))
      .map((it) => (it === undefined ? "" : `${figure(it.median)} ±${(it.spread * 50).toFixed(0)}%`))
  ])
  const heapOf = (name: string) =>
    !heap.has(name) ? "" : judged(heap.get(name), heap.get(name).toFixed(0), own.includes(name) ? 600 : undefined)
  return [
    setting,
    "Rowbound's time as a multiple of its baseline. The last column is the lead of Rowbound's slowest form over the faster of MikroORM and TypeORM.",
    table([
      ["Work", "Baseline", "Target", ...own.map((name) => name.replace("Rowbound ", "")), "Lead"],
      ...compared.map((it) => ratioRow(it, timings))
    ]),
    "Median milliseconds for one operation, ± half the interquartile range.",
    table([
      ["Work", ...names],
      ...times,
      ...(heap === undefined ? [] : [["heap for each row, bytes (target: 600)", ...names.map(heapOf)]])
    ]),
    ...(typeCheck === undefined
      ? []
      : [
          `Type-checking 100 related entities takes ${judged(typeCheck, `${typeCheck.toFixed(1)} s`, 5)} (target: 5 s).`
        ])
  ].join("\n\n")
}
