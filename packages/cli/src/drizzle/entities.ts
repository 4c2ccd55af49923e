import type { Table } from "drizzle-orm"
import type { SchemaOptions } from "../arguments.ts"
import { keyOf, linkedColumns, noKey } from "../keys.ts"
import { reservedTypes, Scope, singular, typeName } from "../names.ts"
import { fullName, type Report, skipped } from "../report.ts"
import type { ClassPlan } from "../table.ts"
import { checkChosen, versionOf } from "../versions.ts"
import type { Drizzle } from "./dialects.ts"
import { type Exported, isKind } from "./exports.ts"
import { describeTable } from "./tables.ts"

export interface TableClass extends ClassPlan {
  readonly exported: Exported
  /** Only the types of a key on a column tell which field it is. */
  readonly hasInlineKey: boolean
}

type Found = Pick<TableClass, "table" | "fields" | "exported">

/** One class for each exported table that can have one. */
export function planClasses(
  drizzle: Drizzle,
  exports: ReadonlyArray<Exported>,
  options: SchemaOptions,
  report: Report
): ReadonlyArray<TableClass> {
  const found = chosen(tablesAmong(drizzle, exports, report), options, drizzle)
  const tables = found.map(({ table }) => table)
  checkChosen(tables, options.versionColumns ?? [])
  const linked = linkedColumns(tables)
  const types = new Scope(reservedTypes)
  return found.flatMap(({ table, fields, exported }) => {
    const key = keyOf(table)
    const taken = fields.find(({ name }) => name === "with" || name === "constructor")
    if (key === undefined || taken !== undefined) {
      report(skipped(table, taken === undefined ? noKey : `an entity cannot have a field called "${taken.name}".`))
      return []
    }
    const variable = exported.path.at(-1) as string
    const words = variable === "default" ? table.name : variable.replace(/(?<=.)(Table|_table)$/, "")
    const name = typeName(singular(words), "Table")
    const version = versionOf(table, [...key, ...(linked.get(table.id) ?? [])], options.versionColumns, report)
    const hasInlineKey = drizzle.configOf(exported.value as Table).columns.some(({ primary }) => primary)
    const unique = types.claim(reservedTypes.includes(name) ? `${name}Row` : name)
    return [{ name: unique, table, fields, key, version, exported, hasInlineKey }]
  })
}

function tablesAmong(drizzle: Drizzle, exports: ReadonlyArray<Exported>, report: Report): ReadonlyArray<Found> {
  const found = new Map<string, Found>()
  for (const exported of exports) {
    const { value, path } = exported
    const skip = (reason: string): void => report(skipped({ name: path.join(".") }, reason))
    if (isKind(value, "View")) skip("a view has no key. Write its class by hand, with fromTable(view, { key }).")
    else if (isKind(value, drizzle.tableKind)) {
      // `alias` gives a table under a name that the database does not have.
      if (Reflect.get(value as object, Symbol.for("drizzle:IsAlias")) === true) continue
      const described = describeTable(drizzle, value as Table)
      if (found.has(described.table.id)) skip("another export defines the same table.")
      else found.set(described.table.id, { ...described, exported })
    } else if (isKind(value, "Table")) skip(`it is not a ${drizzle.name} table.`)
  }
  return [...found.values()]
}

function chosen(
  found: ReadonlyArray<Found>,
  { schemas, tables }: SchemaOptions,
  { defaultSchema }: Drizzle
): ReadonlyArray<Found> {
  const schemaOf = ({ table }: Found): string => table.schema ?? defaultSchema
  const empty = schemas.find((schema) => !found.some((it) => schemaOf(it) === schema))
  if (empty !== undefined) throw new Error(`The schema ${JSON.stringify(empty)} has no exported tables.`)
  const listed = found.filter((it) => schemas.length === 0 || schemas.includes(schemaOf(it)))
  const isNamed = (it: Found, name: string): boolean =>
    [it.table.name, fullName({ schema: schemaOf(it), name: it.table.name }), it.exported.path.at(-1)].includes(name)
  const missing = tables.find((name) => !listed.some((it) => isNamed(it, name)))
  if (missing !== undefined)
    throw new Error(`There is no table ${JSON.stringify(missing)}. Check --schema and --table.`)
  return listed.filter((it) => tables.length === 0 || tables.some((name) => isNamed(it, name)))
}
