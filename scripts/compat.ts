// Runs the behaviour suite on other versions of the hosts and of Node, each in a temporary copy of the checkout.
import { spawnSync } from "node:child_process"
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { parseArgs } from "node:util"
import { copyCheckout, outsideEnvironment } from "./checkout.ts"

// The hosts do not meet each other, so two runs cover every version.
const runs = {
  oldest: { node: "20", kysely: "0.28", "drizzle-orm": "0.45" },
  newest: { node: "24", kysely: "0.29", "drizzle-orm": "0.45" },
  // Outside the peer range, so it runs only when it is named.
  candidate: { node: "24", kysely: "0.29", "drizzle-orm": "1.0.0-rc.6" }
}

type Versions = (typeof runs)["oldest"]

const usage = `Usage: npm run test:compat -- [--run ${Object.keys(runs).join("|")}] [-t <test name pattern>] [<file filter>...]`

interface Results {
  readonly numPassedTests: number
  readonly numFailedTests: number
  readonly numPendingTests: number
  readonly testResults: ReadonlyArray<{ readonly status: string }>
}

const readJson = (...path: ReadonlyArray<string>) => JSON.parse(readFileSync(join(...path), "utf8"))

const succeeds = (cwd: string, command: string, args: ReadonlyArray<string>): boolean =>
  spawnSync(command, args, { cwd, env: outsideEnvironment(), stdio: "inherit" }).status === 0

function install(copy: string, versions: Versions): boolean {
  // The versions under test may lie outside the peer ranges, and the suite runs on the sources, with no build.
  const { peerDependencies: _, scripts: __, ...manifest } = readJson(copy, "package.json")
  const devDependencies = { ...manifest.devDependencies, ...versions }
  writeFileSync(join(copy, "package.json"), JSON.stringify({ ...manifest, devDependencies }))
  return succeeds(copy, "npm", [
    "install",
    "--include=dev",
    "--legacy-peer-deps",
    "--no-audit",
    "--no-fund",
    "--loglevel=error"
  ])
}

function test(copy: string, versions: Versions, filters: ReadonlyArray<string>): { passed: boolean; summary: string } {
  copyCheckout(copy)
  if (!install(copy, versions)) return { passed: false, summary: "the install failed" }
  const installed = Object.keys(versions)
    .map((name) => `${name} ${readJson(copy, "node_modules", name, "package.json").version}`)
    .join(", ")
  const report = join(copy, "results.json")
  const passed = succeeds(copy, join(copy, "node_modules/node/bin/node"), [
    ...["node_modules/vitest/vitest.mjs", "run", ...filters],
    ...["--reporter=default", "--reporter=json", `--outputFile.json=${report}`]
  ])
  if (!existsSync(report)) return { passed: false, summary: `${installed}: the suite did not start` }
  const { numPassedTests, numFailedTests, numPendingTests, testResults }: Results = readJson(report)
  const failedFiles = testResults.filter(({ status }) => status === "failed").length
  const counts = `${numPassedTests} passed, ${numFailedTests} failed, ${numPendingTests} skipped`
  return {
    passed: passed && numPassedTests > 0,
    summary: `${installed}: ${counts}; ${failedFiles} of ${testResults.length} files failed`
  }
}

const { values, positionals } = parseArgs({
  options: { run: { type: "string" }, name: { type: "string", short: "t" }, help: { type: "boolean" } },
  allowPositionals: true
})
const chosen = Object.entries(runs).filter(([name]) =>
  values.run === undefined ? name !== "candidate" : name === values.run
)
if (values.help || chosen.length === 0) {
  console.log(usage)
  process.exit(values.help ? 0 : 2)
}
const filters = [
  ...(positionals.length > 0 ? positionals : ["test/suite/"]),
  ...(values.name ? ["-t", values.name] : [])
]

const outcomes = chosen.map(([name, versions]) => {
  const copy = mkdtempSync(join(tmpdir(), "rowbound-compat-"))
  // A server that root starts runs as another user, who must be able to reach its binaries.
  chmodSync(copy, 0o755)
  try {
    return { name, ...test(copy, versions, filters) }
  } finally {
    rmSync(copy, { recursive: true, force: true })
  }
})
for (const { name, passed, summary } of outcomes) console.log(`${passed ? "PASS" : "FAIL"} ${name}: ${summary}`)
process.exitCode = outcomes.every(({ passed }) => passed) ? 0 : 1
