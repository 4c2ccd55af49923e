import { resolve } from "node:path"
import type { SchemaOptions } from "../arguments.ts"
import { UsageError } from "../errors.ts"
import type { Generated } from "../output.ts"
import { planRelations } from "../relations.ts"
import type { Report } from "../report.ts"
import { declarationsAmong } from "./declarations.ts"
import { drizzleFor, loadOrm } from "./dialects.ts"
import { planClasses } from "./entities.ts"
import { exportedBy, isKind } from "./exports.ts"
import { loadModules } from "./load-modules.ts"
import { printTableClasses } from "./print.ts"
import { declaredRelations } from "./relations.ts"

export async function fromSchema(options: SchemaOptions, report: Report): Promise<Generated> {
  const { out } = options
  const orm = await loadOrm()
  const exports = exportedBy(await loadModules(options.drizzle, out))
  const isDefinition = (value: unknown): boolean => ["Table", "View", "Relations"].some((kind) => isKind(value, kind))
  if (out !== undefined && exports.some(({ file, value }) => file === resolve(out) && isDefinition(value)))
    throw new UsageError("--out names a file of the schema. Choose another.")
  const drizzle = await drizzleFor(orm, exports)
  const entities = planClasses(drizzle, exports, options, report)
  if (entities.length === 0)
    throw new Error(
      "No table can become an entity. Give --drizzle the files that export your pgTable definitions, or your sqliteTable ones."
    )
  const declared = declaredRelations(entities, declarationsAmong(drizzle, exports), report)
  const relations = planRelations(entities, report, declared)
  return { code: printTableClasses(entities, relations, drizzle.entryPoint, out), count: entities.length }
}
