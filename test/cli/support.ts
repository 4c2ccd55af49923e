import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import ts from "typescript"
import { expect, inject, onTestFinished } from "vitest"
import { main } from "../../packages/cli/src/main.ts"
import { drivers } from "../support/drivers.ts"
import { hosts } from "../support/hosts.ts"

const root = fileURLToPath(new URL("../..", import.meta.url))

export async function rowbound(args: ReadonlyArray<string>, env: Record<string, string> = {}) {
  const printed = { stdout: "", stderr: "" }
  const code = await main(args, {
    env,
    stdout: (text) => {
      printed.stdout += text
    },
    stderr: (text) => {
      printed.stderr += text
    }
  })
  return { code, ...printed }
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "rowbound-cli-"))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

/** Creates the tables in a schema that is the current one for `url`. */
export async function database(ddl: string) {
  const opened = await drivers.pg()
  await opened.exec(ddl)
  const url = new URL(inject("databaseUrl"))
  url.searchParams.set("options", `-c search_path=${opened.schema}`)
  return {
    ...opened,
    url: url.href,
    generate: (...args: ReadonlyArray<string>) => rowbound(["generate", "--url", url.href, ...args])
  }
}

/** Generates a module, checks its types, loads it, and verifies every class in it on the host. */
export async function generated(host: keyof typeof hosts, ddl: string) {
  const opened = await database(ddl)
  const { code, stdout, stderr } = await opened.generate()
  expect(code, stderr).toBe(0)
  const folder = temporaryFolder()
  const file = join(folder, "entities.mts")
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"))
  writeFileSync(file, stdout)
  if (!checked.has(stdout)) expect(typeErrors(file)).toEqual([])
  checked.add(stdout)
  const exported = await import(file)
  const classes = [...stdout.matchAll(/^export class (\S+)/gm)].map(([, name = ""]) => exported[name])
  const db = hosts[host].connect("pg", opened.client, () => {})
  const orm = hosts[host].rowbound(db)
  await orm.verify(classes)
  return { ...opened, source: stdout, stderr, exported, classes, db, orm }
}

// Both hosts are given the same text, and checking it takes seconds.
const checked = new Set<string>()

export function typeErrors(file: string): ReadonlyArray<string> {
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile)
  const { options } = ts.parseJsonConfigFileContent({ ...config, files: [file] }, ts.sys, root)
  const program = ts.createProgram([file], { ...options, types: [], noUnusedLocals: true })
  const source = program.getSourceFile(file)
  return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map((problem) =>
    ts.flattenDiagnosticMessageText(problem.messageText, "\n")
  )
}

export const hostNames = ["kysely", "drizzle"] as const
