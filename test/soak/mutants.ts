import assert from "node:assert/strict"
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { basename, join } from "node:path"
import { checkout, runProgram } from "../faults/support/child.ts"
import { hostNames } from "../faults/support/database.ts"

const mutations = {
  "no change": undefined,
  "no version check": ["dialects/postgres/writes.ts", "if (version !== undefined) {", "if (false) {"],
  "no rollback": ["connection/transaction.ts", 'reject(new Error("Rolled back by Rowbound"))', "resolve()"],
  "no rollback to a savepoint": ["dialects/postgres/control.ts", "`rollback to savepoint ", "`savepoint "],
  "no rollback of the identity map": ["unit/changes.ts", "  staging.clear()\n", "  return staging.clear()\n"]
}

/** The sources and tests in a temporary folder, with the workspaces resolving to the copy. */
function copyCheckout(): string {
  const root = mkdtempSync(join(tmpdir(), "rowbound-mutant-"))
  const filter = (path: string) => basename(path) !== "node_modules"
  for (const path of ["packages", "test/faults", "test/support", "package.json", "tsconfig.json"])
    cpSync(join(checkout, path), join(root, path), { recursive: true, filter })
  mkdirSync(join(root, "node_modules/@rowbound"), { recursive: true })
  for (const name of readdirSync(join(checkout, "node_modules")))
    if (name !== "@rowbound") symlinkSync(join(checkout, "node_modules", name), join(root, "node_modules", name))
  for (const name of readdirSync(join(root, "packages")))
    symlinkSync(join(root, "packages", name), join(root, "node_modules/@rowbound", name))
  return root
}

function mutate(root: string, [file, original, replacement]: string[]) {
  const path = join(root, "packages/core/src", file)
  const pieces = readFileSync(path, "utf8").split(original)
  assert.equal(pieces.length, 2, `${file} must hold ${original} exactly once`)
  writeFileSync(path, pieces.join(replacement))
}

/** The model must disagree with each broken copy, and agree with an unchanged one. */
export async function mutants({ server, seed, report }) {
  for (const [name, mutation] of Object.entries(mutations)) {
    const root = copyCheckout()
    try {
      if (mutation !== undefined) mutate(root, mutation)
      for (const host of hostNames) {
        const input = { url: server.url, setup: { host }, seed, operations: mutation ? 20_000 : 1_000, shrink: false }
        const result = await runProgram("model", input, { root })
        if (mutation === undefined) assert.equal(result.report, undefined)
        else assert.ok(result.disagreement, `the model did not catch "${name}": ${result.report}`)
        report(`${name}, ${host}`, mutation ? { caught: result.disagreement } : { passed: result.operations })
      }
    } finally {
      rmSync(root, { recursive: true, force: true })
    }
  }
}
