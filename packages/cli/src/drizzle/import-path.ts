import { readFileSync } from "node:fs"
import { dirname, extname, relative, resolve, sep } from "node:path"
import { nearestTsconfig } from "./load-modules.ts"

/** How the generated file imports a schema file. Without `out`, it is taken to be in the working directory. */
export function importPath(file: string, out: string | undefined): string {
  const path = relative(out === undefined ? "." : dirname(resolve(out)), file).replaceAll(sep, "/")
  const start = path.startsWith("../") ? path : `./${path}`
  const extension = extname(file)
  if (!/^\.[cm]?ts$/.test(extension)) return start
  const style = styleOf(file)
  if (style === "ts") return start
  const bare = start.slice(0, -extension.length)
  return style === "none" && extension === ".ts" ? bare : bare + extension.replace("t", "j")
}

/** Projects differ in the extension that they need, so this follows the file's own imports, or else the tsconfig. */
function styleOf(file: string): "ts" | "js" | "none" {
  const example = /\bfrom\s+["'](\.\.?\/[^"']*)(?<!\.json)["']/.exec(readFileSync(file, "utf8"))?.[1]
  if (example !== undefined) return /\.[cm]?ts$/.test(example) ? "ts" : /\.[cm]?js$/.test(example) ? "js" : "none"
  const tsconfig = nearestTsconfig(file)
  const settings = tsconfig === undefined ? "" : readFileSync(tsconfig, "utf8").replace(/^\s*\/\/.*$/gm, "")
  if (/"(allowImportingTsExtensions|rewriteRelativeImportExtensions)"\s*:\s*true/.test(settings)) return "ts"
  return /"module(Resolution)?"\s*:\s*"(bundler|preserve|commonjs|node|node10)"/i.test(settings) ? "none" : "js"
}
