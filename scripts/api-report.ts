// Compares the built declarations with the reports in api/, or with --update, rewrites those. Every export needs JSDoc.
import { execFileSync } from "node:child_process"
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { type Declared, type Surface, surfacesOf } from "./api-surface.ts"
import { root } from "./checkout.ts"

const entries = [
  { name: "rowbound", built: "index.d.ts", report: "api/rowbound.md" },
  { name: "rowbound/kysely", built: "kysely.d.ts", report: "api/kysely.md" },
  { name: "rowbound/drizzle", built: "drizzle.d.ts", report: "api/drizzle.md" },
  { name: "rowbound/kysely/sqlite", built: "kysely-sqlite.d.ts", report: "api/kysely-sqlite.md" },
  { name: "rowbound/drizzle/sqlite", built: "drizzle-sqlite.d.ts", report: "api/drizzle-sqlite.md" }
]

const fenced = (items: ReadonlyArray<Declared>): string =>
  `\`\`\`ts\n${items.map(({ text }) => text).join("\n\n")}\n\`\`\``

const reportOf = (name: string, { exports, reachable }: Surface): string =>
  `${[
    `# API report: \`${name}\``,
    "Written by `npm run api:update` from the built declarations, and checked by `npm run api:check`.",
    "## Exports",
    exports.map((item) => `- \`${item.name}\``).join("\n"),
    fenced(exports),
    ...(reachable.length === 0 ? [] : ["## Not exported, but part of the types above", fenced(reachable)])
  ].join("\n\n")}\n`

function builtSurfaces(): ReadonlyArray<Surface> {
  const folder = mkdtempSync(join(tmpdir(), "rowbound-api-"))
  try {
    execFileSync("npm", ["run", "build", "--", "--out-dir", folder], { cwd: root, encoding: "utf8", stdio: "pipe" })
    return surfacesOf(entries.map(({ built }) => join(folder, built)))
  } finally {
    rmSync(folder, { recursive: true })
  }
}

const surfaces = builtSurfaces()
const problems = entries.flatMap(({ name, report }, index) => {
  const surface = surfaces[index] as Surface
  const [path, text] = [join(root, report), reportOf(name, surface)]
  if (process.argv.includes("--update")) writeFileSync(path, text)
  const isCurrent = existsSync(path) && readFileSync(path, "utf8") === text
  return [
    ...(isCurrent ? [] : [`${report} is out of date. Run \`npm run api:update\`, and review the difference.`]),
    ...surface.exports.filter((item) => !item.isDocumented).map((item) => `${name}: ${item.name} has no JSDoc.`)
  ]
})
console.log(problems.length === 0 ? "The API report is current, and every export has JSDoc." : problems.join("\n"))
process.exitCode = problems.length === 0 ? 0 : 1
