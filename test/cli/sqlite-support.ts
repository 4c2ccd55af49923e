import { symlinkSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { pathToFileURL } from "node:url"
import { createClient } from "@libsql/client"
import { drizzle } from "drizzle-orm/libsql"
import { Kysely, SqliteDialect } from "kysely"
import Libsql from "libsql"
import { rowbound as onDrizzle } from "rowbound/drizzle/sqlite"
import { rowbound as onKysely } from "rowbound/kysely/sqlite"
import { expect, onTestFinished } from "vitest"
import { root } from "./project.ts"
import { rowbound, temporaryFolder, typeErrors } from "./support.ts"

export function sqliteFile(ddl: string, file = join(temporaryFolder(), "shop.db")) {
  const handle = new Libsql(file)
  onTestFinished(() => void handle.close())
  handle.exec(`pragma synchronous = off; ${ddl}`)
  const generate = (...args: ReadonlyArray<string>) => rowbound(["generate", "--url", file, ...args])
  return { file, handle, generate }
}

export function ormOn(host: string, file: string) {
  const client = host === "kysely" ? new Libsql(file) : createClient({ url: pathToFileURL(file).href })
  onTestFinished(() => void client.close())
  return host === "kysely"
    ? onKysely(new Kysely({ dialect: new SqliteDialect({ database: client }) }))
    : onDrizzle(drizzle({ client }))
}

const checked = new Set<string>()

/** Generates a module, checks its types, loads it, and verifies every class in it on the host, with no options. */
export async function generated(host: string, ddl: string) {
  const { file, handle, generate } = sqliteFile(ddl)
  const { code, stdout, stderr } = await generate()
  expect(code, stderr).toBe(0)
  const folder = temporaryFolder()
  const module = join(folder, "entities.mts")
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"))
  writeFileSync(module, stdout)
  if (!checked.has(stdout)) expect(typeErrors(module)).toEqual([])
  checked.add(stdout)
  const exported = await import(module)
  const orm = ormOn(host, file)
  await orm.verify(Object.values(exported))
  return { handle, source: stdout, stderr, exported, orm }
}
