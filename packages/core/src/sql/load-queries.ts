import type * as Fs from "node:fs/promises"
import type * as Path from "node:path"
import { LimitExceeded, QueryFileError } from "../base/errors.ts"
import { checkFileSize } from "./query-decoding.ts"
import { namedQueries } from "./query-file.ts"
import { type NamedQuery, Queries } from "./query-set.ts"

interface Walk {
  readonly fs: typeof Fs
  readonly paths: typeof Path
  /** Real paths, so that links neither loop nor load a file twice. */
  readonly visited: Set<string>
}

const isQueryFile = (name: string): boolean => /\.f?sql$/i.test(name)

/**
 * Reads the queries of a file, or of all `.sql` and `.fsql` files in a folder and below it. Rejects with
 * `QueryFileError` or `LimitExceeded`. It needs Node's file system: elsewhere, use `parseQueries`.
 *
 * @example
 * const queries = await loadQueries(new URL("./queries", import.meta.url))
 */
export async function loadQueries(path: string | URL): Promise<Queries> {
  // An import would stop the package from being bundled for a browser.
  const fs = globalThis.process?.getBuiltinModule?.("node:fs/promises")
  const paths = globalThis.process?.getBuiltinModule?.("node:path")
  const urls = globalThis.process?.getBuiltinModule?.("node:url")
  if (!fs || !paths || !urls) {
    const message = "loadQueries needs Node's file system. Here, give the file's text to parseQueries."
    throw new QueryFileError({ file: String(path), message })
  }
  const isUrl = typeof path !== "string" || path.startsWith("file:")
  const root = await reading(String(path), async () => (isUrl ? urls.fileURLToPath(path) : path))
  const files = await filesAt(root, { fs, paths, visited: new Set() })
  const found: Array<ReadonlyArray<NamedQuery>> = []
  for (const file of files) found.push(namedQueries(await reading(file, () => fs.readFile(file)), file))
  const queries = found.flat()
  if (queries.length > 0) return new Queries(queries)
  throw new QueryFileError({
    file: root,
    message: `${root} has no queries. Give a .sql or .fsql file with some, or its folder.`
  })
}

function filesAt(path: string, walk: Walk): Promise<ReadonlyArray<string>> {
  const { fs, paths, visited } = walk
  return reading(path, async () => {
    const real = await fs.realpath(path)
    if (visited.has(real)) return []
    visited.add(real)
    const stats = await fs.stat(path)
    if (stats.isFile()) {
      checkFileSize(stats.size, path)
      return [path]
    }
    const entries = await fs.readdir(path, { withFileTypes: true })
    const files: Array<ReadonlyArray<string>> = []
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      // Editors and macOS leave hidden files beside the real ones, with the same extension.
      if (entry.name.startsWith(".") || entry.name === "node_modules") continue
      const child = paths.join(path, entry.name)
      const target = entry.isSymbolicLink() ? await fs.stat(child).catch(() => entry) : entry
      if (target.isDirectory() || isQueryFile(entry.name)) files.push(await filesAt(child, walk))
    }
    return files.flat()
  })
}

async function reading<A>(file: string, work: () => Promise<A>): Promise<A> {
  try {
    return await work()
  } catch (error) {
    if (error instanceof QueryFileError || error instanceof LimitExceeded) throw error
    const reason = error instanceof Error && "code" in error ? ` (${error.code})` : ""
    throw new QueryFileError({ file, message: `Cannot read ${file}${reason}. Check the path and its permissions.` })
  }
}
