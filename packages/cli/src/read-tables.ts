import { type TableInfo, template } from "@rowbound/core/plugin"
import { catalogQuery, tablesFrom, textArray } from "@rowbound/core/postgres"
import type { GenerateOptions } from "./arguments.ts"
import type { RunQuery } from "./database.ts"
import { fullName, type Report, skipped } from "./report.ts"
import type { Table } from "./table.ts"

interface Listed {
  readonly schema: string
  readonly name: string
  readonly isPartition: boolean
  /** A list, as JSON. */
  readonly uniqueInPartitions: string
}

/** The chosen tables and views. They have a schema only if one was chosen, and otherwise follow the search path. */
export async function readTables(
  query: RunQuery,
  { schemas, tables }: Pick<GenerateOptions, "schemas" | "tables">,
  report: Report
): Promise<ReadonlyArray<TableInfo & Table>> {
  const listed = await query<Listed>(template`
    select n.nspname as schema, c.relname as name, c.relispartition as "isPartition",
      to_json(array(select a.attname from pg_partition_tree(c.oid) p join pg_index i on i.indrelid = p.relid and i.indisunique
        join pg_attribute a on a.attrelid = p.relid and a.attnum = any(i.indkey) where p.level > 0))::text as "uniqueInPartitions"
    from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where c.relkind in ('r', 'p', 'v', 'm', 'f') and case when ${schemas.length === 0}::boolean
      then n.nspname = current_schema() else n.nspname = any(${textArray(schemas)}::text[]) end
    order by n.nspname, c.relname`)
  const empty = schemas.find((schema) => !listed.some((table) => table.schema === schema))
  if (empty !== undefined) throw new Error(`The schema ${JSON.stringify(empty)} does not exist, or has no tables.`)
  const isNamed = (table: Listed, name: string): boolean => name === table.name || name === fullName(table)
  const missing = tables.find((name) => !listed.some((table) => isNamed(table, name)))
  if (missing !== undefined)
    throw new Error(`There is no table ${JSON.stringify(missing)}. Check --schema and --table.`)

  const names = listed.flatMap((table) => {
    const uniqueInPartitions: ReadonlyArray<string> = JSON.parse(table.uniqueInPartitions)
    const name = { schema: schemas.length === 0 ? undefined : table.schema, name: table.name, uniqueInPartitions }
    if (tables.length > 0) return tables.some((it) => isNamed(table, it)) ? [name] : []
    if (!table.isPartition) return [name]
    report(skipped(name, "it is a partition, whose rows belong to its parent's entity."))
    return []
  })
  const rows = await query(catalogQuery(names))
  return rows.flatMap((row) =>
    tablesFrom(row, names).flatMap((table, index) => (table === undefined ? [] : { ...names[index], ...table }))
  )
}
