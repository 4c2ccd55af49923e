// Builds the package, installs the peers and Node 24, and runs the benchmark on that Node.
import { execFileSync, execSync } from "node:child_process"
import { existsSync } from "node:fs"
import { fileURLToPath } from "node:url"

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const node = here(`node_modules/node/bin/node${process.platform === "win32" ? ".exe" : ""}`)

execSync("node scripts/install.mjs && npm run --silent build", { cwd: here(".."), stdio: "inherit" })
if (!existsSync(node)) execSync("npm ci --no-audit --no-fund --loglevel=error", { cwd: here("."), stdio: "inherit" })
execFileSync(node, ["--expose-gc", here("src/main.ts"), ...process.argv.slice(2)], { stdio: "inherit" })
