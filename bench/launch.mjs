// Builds the package, installs the peers and Node 24, and runs the benchmark on that Node.
import { execSync, spawnSync } from "node:child_process"
import { existsSync, rmSync, symlinkSync } from "node:fs"
import { fileURLToPath } from "node:url"

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const node = here(`node_modules/node/bin/node${process.platform === "win32" ? ".exe" : ""}`)

execSync("node scripts/install.mjs && node bench/install.mjs && npm run --silent build", {
  cwd: here(".."),
  stdio: "inherit"
})
if (!existsSync(node)) execSync("npm rebuild node --loglevel=error", { cwd: here("."), stdio: "inherit" })
// So that "rowbound" is the built package, found through its exports as in an application. The link is made
// anew, because in a copied checkout it would lead to the original.
rmSync(here("node_modules/rowbound"), { force: true })
symlinkSync(here(".."), here("node_modules/rowbound"), "junction")

const { status } = spawnSync(node, ["--expose-gc", here("src/main.ts"), ...process.argv.slice(2)], { stdio: "inherit" })
process.exitCode = status ?? 1
