import type { Table } from "drizzle-orm"
import type { getTableConfig } from "drizzle-orm/pg-core"
import { hasCode } from "../errors.ts"
import { type Exported, isKind } from "./exports.ts"

/** SQLite's lacks only the schema, among what is read here. */
type TableConfig = ReturnType<typeof getTableConfig>

const postgres = {
  name: "PostgreSQL",
  tableKind: "PgTable",
  defaultSchema: "public",
  entryPoint: "rowbound/drizzle",
  load: () => import("drizzle-orm/pg-core")
}

const sqlite = {
  name: "SQLite",
  tableKind: "SQLiteTable",
  defaultSchema: "main",
  entryPoint: "rowbound/drizzle/sqlite",
  load: () => import("drizzle-orm/sqlite-core")
}

export type Orm = typeof import("drizzle-orm")

/** Drizzle, for the database that the schema is written for. */
export interface Drizzle extends Omit<typeof postgres, "load"> {
  readonly orm: Orm
  configOf(table: Table): TableConfig
}

/** Drizzle is an optional peer, so it is imported only when it is needed. */
export async function loadOrm(): Promise<Orm> {
  try {
    return await import("drizzle-orm")
  } catch (error) {
    if (!hasCode(error, "ERR_MODULE_NOT_FOUND")) throw error
    throw new Error("--drizzle needs the drizzle-orm package. Run the command in the project that has the schema.")
  }
}

/** One file is for one database, so a schema with tables of both kinds is taken for PostgreSQL's. */
export async function drizzleFor(orm: Orm, exports: ReadonlyArray<Exported>): Promise<Drizzle> {
  const { load, ...dialect } =
    [postgres, sqlite].find(({ tableKind }) => exports.some(({ value }) => isKind(value, tableKind))) ?? postgres
  return { ...dialect, orm, configOf: (await load()).getTableConfig as Drizzle["configOf"] }
}
