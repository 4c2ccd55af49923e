import { readFileSync, writeFileSync } from "node:fs"
import type { Run } from "../results.ts"
import { chart } from "./chart.ts"
import { markdown } from "./markdown.ts"

const page = new URL("../../../docs/speed.md", import.meta.url)
const results = /(<!-- results -->).*(<!-- \/results -->)/s

export const runsToPublish = 3

export function publish(runs: ReadonlyArray<Run>): void {
  if (runs.length !== runsToPublish || !runs.every(({ isWhole }) => isWhole))
    throw new Error(`--write needs ${runsToPublish} whole runs`)
  const text = readFileSync(page, "utf8")
  if (!results.test(text)) throw new Error("docs/speed.md has no results markers")
  writeFileSync(
    page,
    text.replace(results, (_, open, close) => `${open}\n${markdown(runs)}\n${close}`)
  )
  writeFileSync(new URL("speed.svg", page), chart(runs))
}
