import { execFile } from "node:child_process"
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { outsideEnvironment } from "../checkout.ts"
import { createWorkspace } from "./workspace.ts"

export interface Outcome {
  readonly name: string
  /** Undefined if it passed. */
  readonly failure: string | undefined
}

interface Quickstart {
  readonly file: string
  readonly printed: string
}

function node(cwd: string, ...args: ReadonlyArray<string>): Promise<{ stdout: string; failure: string | undefined }> {
  const options = { cwd, env: outsideEnvironment(), maxBuffer: 2 ** 26, timeout: 900_000 }
  return new Promise((resolve) => {
    execFile(process.execPath, args, options, (error, stdout) =>
      resolve({ stdout, failure: error === null ? undefined : `${stdout}${error.message}` })
    )
  })
}

/** The README's whole programs, which its docs test leaves out. */
function writeQuickstarts(folder: string): ReadonlyArray<Quickstart> {
  const pattern = /<!-- quickstart: (\w+) -->\s*```ts\n(.*?)^```\s*```text\n(.*?)^```/gms
  const found = [...readFileSync(join(folder, "README.md"), "utf8").matchAll(pattern)]
  if (found.length === 0) throw new Error("The released README has no quick start.")
  mkdirSync(join(folder, "quickstarts"))
  return found.map(([, host, program = "", printed = ""]) => {
    const file = `quickstarts/${host}.ts`
    writeFileSync(join(folder, file), program)
    return { file, printed }
  })
}

async function compile(folder: string): Promise<Outcome> {
  const { failure } = await node(folder, "node_modules/typescript/bin/tsc", "-p", "tsconfig.programs.json")
  return { name: "the type tests, demo, package consumers and quick starts compile", failure }
}

async function runQuickstart(folder: string, { file, printed }: Quickstart): Promise<Outcome> {
  const { stdout, failure } = await node(folder, "--import", "tsx", file)
  const difference = stdout === printed ? undefined : `It printed:\n${stdout}instead of:\n${printed}`
  return { name: `${file} prints what the README says`, failure: failure ?? difference }
}

async function runTests(folder: string, tests: ReadonlyArray<string>, names = "."): Promise<Outcome> {
  const { stdout, failure } = await node(folder, "node_modules/vitest/vitest.mjs", "run", ...tests, "-t", names)
  return { name: `${tests.join(" and ")}: ${/^ +Tests +(.*)/m.exec(stdout)?.[1] ?? "no test ran"}`, failure }
}

/** Compiles and runs the release's programs on the current packages. */
export async function* checkPrograms(withSuite: boolean): AsyncGenerator<Outcome> {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "rowbound-released-")))
  try {
    createWorkspace(folder)
    const quickstarts = writeQuickstarts(folder)
    yield* await Promise.all([compile(folder), ...quickstarts.map((it) => runQuickstart(folder, it))])
    // PGlite is slow to boot, and the quick starts have run on it. The demo also runs on a server.
    yield await runTests(folder, ["test/demo/", "test/docs/"], withSuite ? "." : "^(?!.*(PGlite|pglite))")
    if (withSuite) yield await runTests(folder, ["test/suite/"])
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
