// Installs the peers. Without scripts, because one of them fetches Node 24, which a type check does not need.
import { execSync } from "node:child_process"
import { statSync } from "node:fs"

const here = (path) => new URL(path, import.meta.url)
const changedAt = (path) => statSync(here(path), { throwIfNoEntry: false })?.mtimeMs ?? 0

if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json")) {
  execSync("npm ci --ignore-scripts --no-audit --no-fund --loglevel=error", { cwd: here("."), stdio: "inherit" })
}
