import { createRequire } from "node:module"
import { resolve } from "node:path"
import { pathToFileURL } from "node:url"
import type { Row } from "@rowbound/core/plugin"
import { resolveFrom } from "../resolve.ts"

/** What better-sqlite3 and libsql have in common. */
export interface Connection {
  prepare(text: string): { all(values: ReadonlyArray<unknown>): ReadonlyArray<Row> }
  close(): unknown
}

type Constructor = new (location: string, options: object) => Connection

const timeout = 5_000

const load = (module: string): Constructor => createRequire(module)(module)

const betterSqlite = (module: string, path: string): Connection =>
  new (load(module))(path, { readonly: true, fileMustExist: true, timeout })

/** It ignores the option `readonly`, but SQLite itself reads the URL. */
const libsql = (module: string, path: string): Connection =>
  new (load(module))(`${pathToFileURL(path).href}?mode=ro`, { timeout })

/** The drivers are no peers of this package, so a strict package manager shows them only to the project. */
const find = (name: string): string | undefined =>
  resolveFrom(resolve("package.json"), name) ?? resolveFrom(import.meta.url, name)

/** With whichever driver the project has. */
export function openReadOnly(path: string): Connection {
  const drivers = [
    [betterSqlite, find("better-sqlite3")],
    // @libsql/client has no read-only mode, so the libsql that it depends on stands in.
    [libsql, find("libsql") ?? resolveFrom(find("@libsql/client"), "libsql")]
  ] as const
  let failure: unknown = new Error(
    "it needs the better-sqlite3, libsql or @libsql/client package. Install one, such as with `npm install --save-dev libsql`."
  )
  for (const [open, module] of drivers) {
    try {
      if (module !== undefined) return open(module, path)
    } catch (error) {
      // better-sqlite3 may be installed without its binary.
      failure = error
    }
  }
  throw failure
}
