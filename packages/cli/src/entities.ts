import { type ColumnInfo, type ColumnType, looseName, type TableInfo } from "@rowbound/core/plugin"
import { keyOf, linkedColumns, noKey } from "./keys.ts"
import { memberName, reservedMembers, reservedTypes, Scope, singular, typeName } from "./names.ts"
import { type Report, skipped } from "./report.ts"
import type { ClassPlan } from "./table.ts"
import { checkChosen, versionOf } from "./versions.ts"

export interface EnumPlan {
  readonly name: string
  readonly labels: ReadonlyArray<string>
}

export interface FieldPlan {
  readonly name: string
  readonly column: string
  readonly schema: string
  readonly enum: EnumPlan | undefined
  readonly isGenerated: boolean
  /** The field's name alone leads to its column, and to no other. */
  readonly findsColumn: boolean
}

export interface EntityPlan extends ClassPlan {
  readonly table: TableInfo
  readonly fields: ReadonlyArray<FieldPlan>
}

/** Gives the source text of a column's Schema. `isKey` holds for either end of a foreign key, too. */
export type SchemaOf = (
  column: ColumnInfo,
  context: { readonly table: TableInfo; readonly isKey: boolean; readonly enumName: string | undefined }
) => string

/** One entity for each table that can have one. */
export function planEntities(
  tables: ReadonlyArray<TableInfo>,
  schemaOf: SchemaOf,
  versionColumns: ReadonlyArray<string> | undefined,
  report: Report
): ReadonlyArray<EntityPlan> {
  checkChosen(tables, versionColumns ?? [])
  const types = new Scope(reservedTypes)
  const named = tables.flatMap((table) => {
    const key = keyOf(table)
    const obstacle = obstacleOf(table)
    if (key === undefined || obstacle !== undefined) {
      report(skipped(table, obstacle ?? noKey))
      return []
    }
    const name = typeName(singular(table.name), "Table")
    const inSchema = tables.some((other) => other !== table && other.name === table.name)
    const preferred = inSchema ? typeName(`${table.schema} ${name}`, "Table") : name
    return [{ table, key, name: types.claim(preferred, reservedTypes.includes(name) ? `${name}Row` : preferred) }]
  })

  const enums = new Map<string, EnumPlan>()
  const enumOf = ({ labels, cast, name }: ColumnType): EnumPlan | undefined => {
    if (labels === null) return undefined
    const id = cast.replace(/\[]$/, "")
    const preferred = typeName(name, "Enum")
    if (!enums.has(id)) enums.set(id, { name: types.claim(preferred, `${preferred}Enum`), labels })
    return enums.get(id)
  }

  const linked = linkedColumns(tables)
  return named.map(({ table, key, name }) => {
    const keyColumns = [...key, ...(linked.get(table.id) ?? [])]
    const version = versionOf(table, keyColumns, versionColumns, report)
    const members = new Scope(reservedMembers)
    const fields = table.columns.map((column): FieldPlan => {
      const preferred = memberName(column.name)
      const field = members.claim(reservedMembers.includes(preferred) ? `${preferred}Value` : preferred)
      const matches = table.columns.filter((other) => looseName(other.name) === looseName(field))
      const enumPlan = enumOf(column.type)
      return {
        name: field,
        column: column.name,
        schema: schemaOf(column, { table, isKey: keyColumns.includes(column.name), enumName: enumPlan?.name }),
        enum: enumPlan,
        isGenerated: (column.hasDefault || column.computed) && column.name !== version,
        findsColumn: matches.length === 1 && matches[0] === column
      }
    })
    return { name, table, fields, key, version }
  })
}

function obstacleOf({ isView, schema = "", name }: TableInfo): string | undefined {
  if (isView) return "a view or foreign table has no key in the catalog. Write its entity by hand."
  // Kysely reads these as a schema, an alias and padding.
  const isMisread = (part: string): boolean => part.includes(".") || part.includes(" as ") || part !== part.trim()
  if (isMisread(schema) || isMisread(name)) return 'a table name cannot hold a dot, " as " or outer spaces.'
  return undefined
}
