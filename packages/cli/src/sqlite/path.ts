import { statSync } from "node:fs"
import { resolve } from "node:path"
import { fileURLToPath, pathToFileURL } from "node:url"
import { UsageError } from "../errors.ts"

/** The same for all paths to one file. Undefined if there is none. */
export function fileIdentity(path: string): string | undefined {
  try {
    const found = statSync(path, { bigint: true })
    return found.isFile() ? `${found.dev}:${found.ino}` : undefined
  } catch {
    return undefined
  }
}

/** The absolute path of the SQLite file that `--url` names. Undefined if it names something else. */
export function sqlitePath(url: string): string | undefined {
  if (/^(file:)?:memory:|^file:.*[?&]mode=memory\b/i.test(url))
    throw new UsageError("A database in memory belongs to the process that made it. Give --url a file.")
  if (/^(libsql|https?|wss?):\/\//i.test(url))
    throw new UsageError("A libSQL server cannot be read. Give --url a SQLite file, or use --drizzle.")
  if (/^file:/i.test(url)) return pathOfUrl(url)
  // Any other text may be a connection string with a mistake in it.
  const isPath = fileIdentity(url) !== undefined || (/\.(db|sqlite)3?$/i.test(url) && !/:\/\/|[@=]/.test(url))
  return isPath ? resolve(url) : undefined
}

/** As for SQLite and libSQL, `file:shop.db` is relative. Parameters are dropped, since one could ask for writing. */
function pathOfUrl(url: string): string {
  try {
    return fileURLToPath(new URL(url, pathToFileURL("./")))
  } catch {
    throw new UsageError(
      "The file: URL is malformed. Write file:relative/path or file:///absolute/path, with any % ? or # percent-encoded."
    )
  }
}
