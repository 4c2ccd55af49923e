import { existsSync, readFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect } from "vitest"
import { root } from "../../scripts/checkout.ts"
import { type Dialect, type Host, hosts, output, peerOf, tool } from "./projects.ts"

const pages = { postgres: "README.md", sqlite: "docs/sqlite.md" }

/** The `ts` block that directly follows the host's marker on the dialect's page, and the `text` block that comes next. */
export function quickstart(
  host: Host,
  dialect: Dialect = "postgres"
): { readonly program: string; readonly printed: string } {
  const [, afterMarker = ""] = readFileSync(join(root, pages[dialect]), "utf8").split(`<!-- quickstart: ${host} -->`)
  const [gap, first, , second] = afterMarker.split(/^```/m)
  if (gap?.trim() !== "" || !first?.startsWith("ts\n") || !second?.startsWith("text\n")) {
    throw new Error(
      `${pages[dialect]} needs <!-- quickstart: ${host} -->, then a ts block, then a text block with its output.`
    )
  }
  return { program: first.slice("ts\n".length), printed: second.slice("text\n".length) }
}

export async function expectQuickstartToRun(project: string, host: Host, dialect: Dialect = "postgres"): Promise<void> {
  expect(hosts.filter((it) => existsSync(join(project, "node_modules", peerOf[it])))).toEqual([host])
  const { program, printed } = quickstart(host, dialect)
  const file = `quickstart-${dialect}.ts`
  writeFileSync(join(project, file), program)
  expect(await output(project, tool("tsx"), file)).toBe(printed)
}
