import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"

export const root = join(import.meta.dirname, "../..")

export interface Page {
  readonly name: string
  readonly examples: string[]
  readonly queryFiles: string[]
}

const blocks = (text: string, language: string) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, "gms"))].map(([, code]) => code)

/** The quick starts are whole programs, which the package checks install and run. */
export function pages(): Page[] {
  const filesIn = (folder: string, ending: RegExp) =>
    readdirSync(join(root, folder), { recursive: true })
      .map((name) => join(folder, `${name}`))
      .filter((name) => ending.test(name))
  const sources = ["core", "kysely-plugin", "drizzle-plugin"].flatMap((name) =>
    filesIn(`packages/${name}/src`, /\.ts$/)
  )
  return ["README.md", ...filesIn("docs", /\.md$/), ...sources]
    .map((name) => {
      const text = readFileSync(join(root, name), "utf8")
        .replace(/^ *\* ?/gm, name.endsWith(".ts") ? "" : "$&")
        .replace(/<!-- quickstart: \w+ -->\s*```ts/g, "")
      return { name, examples: blocks(text, "ts"), queryFiles: blocks(text, "sql") }
    })
    .filter(({ examples }) => examples.length > 0)
}

/** One module for a page. Each example is nested in the one before, so it sees and may shadow its names. */
export function moduleOf({ examples }: Page): string {
  const imports = new Map<string, string>()
  const bodies = examples.map((example) => {
    const host = example.includes("rowbound/drizzle") ? "drizzle" : "kysely"
    const body = example
      .replace(/^import (type )?(\{[^}]*\}|(?:\* as )?\w+) from "([^"]+)"$/gm, (line, type = "", names, from) => {
        // The two hosts export the same names.
        if (from.startsWith("rowbound/")) return `const ${names} = await import("${from}")`
        if (!names.startsWith("{")) imports.set(names, line)
        else
          for (const name of names.match(/(type )?\w+/g)) imports.set(name, `import { ${type}${name} } from "${from}"`)
        return ""
      })
      .replace(/^export /gm, "")
      .replace(/^( *)(\S.*) \/\/ => (.+)$/gm, "$1same($2, $3)")
    return `{ const { db, orm, pool } = hosts.${host}; {\n${body}`
  })
  return `${[...imports.values()].join("\n")}
import { Author, Book, bookTable, type connect, Message, Review, type Tables, Tag } from "../../context.ts"
export default async function run(hosts: ReturnType<typeof connect>, same: (actual: unknown, expected: unknown) => void) {
${bodies.join("\n")}${"}}".repeat(bodies.length)}
}`
}
