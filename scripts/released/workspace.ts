// Builds a folder in which the release's programs stand on the current packages.
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync
} from "node:fs"
import { join } from "node:path"
import { root } from "../checkout.ts"
import { extractRelease } from "./commit.ts"
import { statementAssertions } from "./statement-assertions.ts"

const read = (...path: ReadonlyArray<string>): string => readFileSync(join(...path), "utf8")

function edit(file: string, pattern: RegExp, replacement: string): void {
  const text = read(file)
  if (text.search(pattern) === -1) throw new Error(`${pattern} matches nothing in the released ${file}.`)
  writeFileSync(file, text.replace(pattern, replacement))
}

function addReleasedPrograms(folder: string): void {
  extractRelease(["README.md", "apps", "docs", "package.json", "packages", "scripts", "test"], folder)
  // The examples in the release's JSDoc are programs too. Nothing else reads its packages.
  renameSync(join(folder, "packages"), join(folder, "released-packages"))
  edit(join(folder, "test/docs/examples.ts"), /`packages\//, "`released-packages/")
  for (const [file, patterns] of Object.entries(statementAssertions)) {
    for (const pattern of patterns) edit(join(folder, file), pattern, "")
  }
}

function addCurrentPackages(folder: string): void {
  for (const path of ["packages", "tsconfig.json"]) cpSync(join(root, path), join(folder, path), { recursive: true })
  mkdirSync(join(folder, "node_modules/@rowbound"), { recursive: true })
  // The checkout's own @rowbound links lead out of this folder, and would load a second copy of core.
  for (const name of readdirSync(join(root, "node_modules"))) {
    if (name === "@rowbound" || name.startsWith(".")) continue
    symlinkSync(join(root, "node_modules", name), join(folder, "node_modules", name))
  }
  for (const name of readdirSync(join(folder, "packages"))) {
    const manifest = join(folder, "packages", name, "package.json")
    if (!existsSync(manifest)) continue
    symlinkSync(join(folder, "packages", name), join(folder, "node_modules", JSON.parse(read(manifest)).name))
  }
}

function addConfigs(folder: string): void {
  const importsInternals = (file: string): boolean => read(folder, file).includes("/packages/")
  const typeTests = readdirSync(join(folder, "test/types")).map((name) => `test/types/${name}`)
  const include = [
    ...typeTests.filter((file) => !importsInternals(file)),
    "apps/demo/src",
    "test/package/consumer",
    "quickstarts"
  ]
  writeFileSync(join(folder, "tsconfig.programs.json"), JSON.stringify({ extends: "./tsconfig.json", include }))

  const paths: Record<string, [string]> = JSON.parse(read(folder, "tsconfig.json")).compilerOptions.paths
  // An alias also matches as a prefix, so "rowbound/kysely" has to come before "rowbound".
  const alias = Object.entries(paths)
    .sort(([a], [b]) => b.length - a.length)
    .map(([find, [path]]) => ({ find, replacement: join(folder, path) }))
  const test = {
    globalSetup: "test/support/global-setup.ts",
    isolate: false,
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000
  }
  writeFileSync(join(folder, "vitest.config.js"), `export default ${JSON.stringify({ resolve: { alias }, test })}`)
}

export function createWorkspace(folder: string): void {
  addReleasedPrograms(folder)
  addCurrentPackages(folder)
  addConfigs(folder)
}
