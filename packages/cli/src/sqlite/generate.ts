import type { FileOptions } from "../arguments.ts"
import { type EntityPlan, planEntities } from "../entities.ts"
import { UsageError } from "../errors.ts"
import type { Generated } from "../output.ts"
import { printModule } from "../print.ts"
import { planRelations } from "../relations.ts"
import { type Report, skipped } from "../report.ts"
import { columnSchemas, hasUntypedKey } from "./column-schema.ts"
import { withFile } from "./database.ts"
import { fileIdentity } from "./path.ts"
import { readTables } from "./read-tables.ts"

export function fromFile({ file, out, tables: chosen, versionColumns }: FileOptions, report: Report): Generated {
  if (out !== undefined) checkOutput(out, file)
  const tables = withFile(file, (query) => readTables(query, chosen, report))
  const typed = tables.filter((table) => {
    const isUntyped = hasUntypedKey(tables, table)
    if (isUntyped) report(skipped(table, "its key has no declared type. Write its entity by hand."))
    return !isUntyped
  })
  const entities = planEntities(typed, columnSchemas(tables), versionColumns, report)
  if (entities.length === 0) throw new Error("No table can become an entity. Check --table.")
  const code = printModule(entities, planRelations(entities, report))
  if (entities.some(hasTimes)) {
    report(
      "Times are strings, since the catalog does not tell how they are stored. For a Date, use Schema.Date and the option `dates`."
    )
  }
  return { code, count: entities.length }
}

function checkOutput(out: string, file: string): void {
  const existing = fileIdentity(out)
  if (existing !== undefined && ["", "-wal", "-shm", "-journal"].some((end) => fileIdentity(file + end) === existing))
    throw new UsageError("--out names a file of the database. Choose another.")
}

const hasTimes = ({ table }: EntityPlan): boolean => table.columns.some(({ type }) => type.family === "timestamp")
