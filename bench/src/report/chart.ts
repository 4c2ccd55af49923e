import type { Name } from "../names.ts"
import { workloads } from "../operations/workloads.ts"
import type { Run } from "../results.ts"
import { median } from "../statistics.ts"
import { ratio, valuesOf } from "./cells.ts"
import { timeOf } from "./operations.ts"

const bars: ReadonlyArray<[name: Name, label: string, colour: string]> = [
  ["Kysely", "Kysely", "#9aa5b1"],
  ["Rowbound Kysely promise", "Rowbound on Kysely", "#1f6feb"],
  ["Drizzle", "Drizzle", "#9aa5b1"],
  ["Rowbound Drizzle promise", "Rowbound on Drizzle", "#1f6feb"],
  ["MikroORM", "MikroORM", "#d9822b"],
  ["TypeORM", "TypeORM", "#d9822b"]
]

const [panelWidth, panelHeight, labelWidth, barSpace] = [430, 160, 135, 235]

/** One panel for each workload, each with its own linear scale. */
export function chart(runs: ReadonlyArray<Run>): string {
  const shown = workloads.filter(({ id }) => ["read", "join", "get", "change", "update", "insert"].includes(id))
  const panels = shown.map(({ id, title }, index) => {
    const multipleOf = (name: Name): number => median(valuesOf(runs, ratio(timeOf(id, name), timeOf(id, "By hand"))))
    const longest = Math.max(...bars.map(([name]) => multipleOf(name)))
    const rows = bars.map(([name, label, colour], row) => {
      const [y, width] = [26 + row * 20, (multipleOf(name) / longest) * barSpace]
      return `<text x="${labelWidth - 6}" y="${y + 11}" text-anchor="end">${label}</text>
<rect x="${labelWidth}" y="${y}" width="${width.toFixed(1)}" height="14" fill="${colour}"/>
<text x="${(labelWidth + width + 5).toFixed(1)}" y="${y + 11}">${multipleOf(name).toFixed(1)} ×</text>`
    })
    const corner = `${10 + (index % 2) * panelWidth} ${40 + Math.floor(index / 2) * panelHeight}`
    return `<g transform="translate(${corner})">\n<text y="14" font-weight="bold">${title}</text>\n${rows.join("\n")}\n</g>`
  })
  const caption = "Time as a multiple of the same work written by hand on pg. Shorter is better."
  const size = `width="${panelWidth * 2 + 20}" height="${40 + Math.ceil(shown.length / 2) * panelHeight}"`
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="#1f2328">
<title>${caption}</title>
<rect ${size} fill="#fff"/>
<text x="10" y="22" font-size="14">${caption}</text>
${panels.join("\n")}
</svg>
`
}
