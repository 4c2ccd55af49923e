// Runs the user's schema files. Node 20 cannot run TypeScript, and no version resolves a tsconfig's paths, so the
// project's own tsx does it.

import { existsSync } from "node:fs"
import { readdir, readFile, stat } from "node:fs/promises"
import { basename, dirname, join, relative, resolve } from "node:path"
import { pathToFileURL } from "node:url"
import { messageOf } from "../errors.ts"
import { notice } from "../print.ts"
import { resolveFrom } from "../resolve.ts"

export interface SchemaModule {
  /** Absolute. */
  readonly file: string
  readonly exports: Readonly<Record<string, unknown>>
}

/** An earlier output at `out` may lie in the schema's folder, and no longer load. */
export async function loadModules(
  paths: ReadonlyArray<string>,
  out: string | undefined
): Promise<ReadonlyArray<SchemaModule>> {
  const files = [...new Set((await Promise.all(paths.map(filesAt))).flat())]
  const hasLoader = await registerTsx(files[0] as string)
  const modules: Array<SchemaModule> = []
  for (const file of files) {
    if (out !== undefined && file === resolve(out) && (await readFile(file, "utf8")).includes(notice)) continue
    try {
      modules.push({ file, exports: exportsOf(await quietly(() => import(pathToFileURL(file).href))) })
    } catch (error) {
      const advice =
        hasLoader || !/\.[cm]?tsx?$/.test(file) ? "" : "\nTo read TypeScript, run `npm install --save-dev tsx`."
      throw new Error(`Cannot load ${relative(".", file)}: ${messageOf(error)}${advice}`)
    }
  }
  return modules
}

const isSource = (name: string): boolean =>
  /\.[cm]?[jt]s$/.test(name) && !/\.(d|test|spec)\.\w+$/.test(name) && !/(^|[/\\])(\.|node_modules[/\\])/.test(name)

/** An index comes first, so that the tables which it exports are imported from it. */
async function filesAt(path: string): Promise<ReadonlyArray<string>> {
  if (!existsSync(path)) throw new Error(`${path} does not exist. Give --drizzle a schema file, or a folder of them.`)
  if (!(await stat(path)).isDirectory()) return [resolve(path)]
  const names = (await readdir(path, { recursive: true })).filter(isSource).sort()
  if (names.length === 0) throw new Error(`${path} has no TypeScript or JavaScript files.`)
  const isIndex = (name: string): number => Number(name === basename(name) && name.startsWith("index."))
  return names.sort((a, b) => isIndex(b) - isIndex(a)).map((name) => resolve(path, name))
}

export function nearestTsconfig(file: string): string | undefined {
  const folder = dirname(file)
  if (folder === file) return undefined
  const path = join(folder, "tsconfig.json")
  return existsSync(path) ? path : nearestTsconfig(folder)
}

async function registerTsx(file: string): Promise<boolean> {
  // drizzle-kit depends on tsx, which pnpm shows only to drizzle-kit.
  const tsx = resolveFrom(file, "tsx") ?? resolveFrom(resolveFrom(file, "drizzle-kit"), "tsx")
  if (tsx === undefined) return false
  const tsconfig = nearestTsconfig(file)
  if (tsconfig !== undefined) process.env.TSX_TSCONFIG_PATH ??= tsconfig
  await import(pathToFileURL(tsx).href)
  return true
}

/** A file that is compiled to CommonJS has all its exports under `default`. */
function exportsOf(namespace: Readonly<Record<string, unknown>>): SchemaModule["exports"] {
  const inner = namespace.default
  return typeof inner === "object" && inner !== null && "__esModule" in inner ? { ...inner } : namespace
}

/** What a module prints, as dotenv does, must not end up in the generated code. */
async function quietly<A>(work: () => Promise<A>): Promise<A> {
  const { write } = process.stdout
  process.stdout.write = process.stderr.write.bind(process.stderr)
  try {
    return await work()
  } finally {
    process.stdout.write = write
  }
}
