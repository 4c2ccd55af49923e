import { type TableInfo, type Template, template } from "@rowbound/core/plugin"
import { foldedName, readCatalog } from "@rowbound/core/sqlite"
import * as Effect from "effect/Effect"
import { type Report, skipped } from "../report.ts"
import type { RunQuery } from "./database.ts"

interface Listed {
  readonly name: string
  readonly type: string
}

// These are not even described: a view may be broken, and a virtual table may need an extension.
const obstacles: Readonly<Record<string, string>> = {
  view: "a view has no key in the catalog. Write its entity by hand.",
  virtual: "a virtual table has no key in the catalog. Write its entity by hand.",
  shadow: "it holds the data of a virtual table."
}

/** The chosen tables, or else all but SQLite's own. */
export function readTables(query: RunQuery, chosen: ReadonlyArray<string>, report: Report): ReadonlyArray<TableInfo> {
  const listed = query<Listed>(template`
    select name, type from pragma_table_list where schema = 'main' and name not glob 'sqlite_*' order by name`)
  if (listed.length === 0) throw new Error("The SQLite file has no tables.")
  const isNamed = (table: Listed, name: string): boolean => foldedName(name) === foldedName(table.name)
  const missing = chosen.find((name) => !listed.some((table) => isNamed(table, name)))
  if (missing !== undefined) throw new Error(`There is no table ${JSON.stringify(missing)}. Check --table.`)

  const names = listed.flatMap((table) => {
    if (chosen.length > 0 && !chosen.some((name) => isNamed(table, name))) return []
    const obstacle = obstacles[table.type]
    if (obstacle === undefined) return [{ name: table.name }]
    report(skipped(table, obstacle))
    return []
  })
  const { tables } = Effect.runSync(
    readCatalog(names, (statement) =>
      Effect.sync(() => ({ rows: query((statement as { readonly sql: Template }).sql), affected: 0 }))
    )
  )
  return tables.flatMap((table) => (table === undefined ? [] : forPlanning(table)))
}

const forPlanning = (table: TableInfo): TableInfo => ({
  ...table,
  // A default that is not known would be taken for a sequence, and SQLite has none.
  columns: table.columns.map((column) => ({ ...column, nextDefault: "" })),
  // Few of them have a name.
  foreignKeys: table.foreignKeys.map((foreignKey) => ({ ...foreignKey, name: foreignKey.columns.join(", ") }))
})
