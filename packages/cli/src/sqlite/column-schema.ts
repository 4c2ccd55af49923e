// A declared type is only a hint, which SQLite does not enforce. Each Schema here gives a stored value as it is, or fails.

import type { ColumnInfo, ColumnType, TableInfo } from "@rowbound/core/plugin"
import type { SchemaOf } from "../entities.ts"
import { keyOf } from "../keys.ts"

const anything = "Schema.Unknown"

const byFamily: Partial<Record<ColumnType["family"], string>> = {
  integer: "Schema.Int",
  float: "Schema.Number",
  boolean: "Schema.Boolean",
  bytes: "Schema.Uint8Array",
  json: "Pg.Json"
}

/** A decimal is a string, and so is a time: the catalog does not tell how it is stored. */
function declaredSchema({ name, family }: ColumnType): string {
  if (name === "" || name === "any") return anything
  if (family === "integer" && /big|int8|int64/.test(name)) return "Schema.BigInt"
  return byFamily[family] ?? "Schema.String"
}

/** A foreign key is often declared with no type, or as a BIGINT that refers to an INTEGER. It then follows its target. */
function valueSchema(
  tables: ReadonlyArray<TableInfo>,
  table: TableInfo,
  column: ColumnInfo,
  passed: ReadonlyArray<ColumnInfo> = []
): string {
  const own = declaredSchema(column.type)
  const foreignKey = table.foreignKeys.find(({ columns }) => columns.includes(column.name))
  const parent = tables.find(({ id }) => id === foreignKey?.target)
  const target = parent?.columns.find(
    ({ name }) => name === foreignKey?.targetColumns[foreignKey.columns.indexOf(column.name)]
  )
  if (parent === undefined || target === undefined || passed.includes(target)) return own
  const areIntegers = column.type.family === "integer" && target.type.family === "integer"
  const isUntyped = column.type.name === "" && ["integer", "text", "bytes", "other"].includes(target.type.family)
  return areIntegers || isUntyped ? valueSchema(tables, parent, target, [...passed, column]) : own
}

/** A key cannot be `Schema.Unknown`, and with another Schema a lookup would miss the rows that hold a different type. */
export const hasUntypedKey = (tables: ReadonlyArray<TableInfo>, table: TableInfo): boolean =>
  table.columns.some((column) => keyOf(table)?.includes(column.name) && valueSchema(tables, table, column) === anything)

export const columnSchemas =
  (tables: ReadonlyArray<TableInfo>): SchemaOf =>
  (column, { table }) => {
    const value = valueSchema(tables, table, column)
    return column.nullable && value !== anything ? `Schema.NullOr(${value})` : value
  }
