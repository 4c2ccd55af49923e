import type { Column as DrizzleColumn, Table as DrizzleTable } from "drizzle-orm"
import { hasProperty } from "effect/Predicate"
import type { ClassPlan, Column, Table, Unique } from "../table.ts"
import type { Drizzle } from "./dialects.ts"

export function idOf(drizzle: Drizzle, source: DrizzleTable): string {
  const { schema, name } = drizzle.configOf(source)
  return JSON.stringify([schema, name])
}

export const namesOf = (columns: ReadonlyArray<object>): Array<string> =>
  columns.flatMap((column) => ("name" in column && typeof column.name === "string" ? [column.name] : []))

/** Roughly what an `sql` template says, with its columns by name. Empty for anything else. */
function textOf(template: unknown): string {
  if (!hasProperty(template, "queryChunks") || !Array.isArray(template.queryChunks)) return ""
  const chunkText = (chunk: unknown): string => {
    if (hasProperty(chunk, "value") && Array.isArray(chunk.value)) return chunk.value.join("")
    return hasProperty(chunk, "name") ? ` ${chunk.name} ` : textOf(chunk)
  }
  return template.queryChunks.map(chunkText).join("")
}

export function describeTable(drizzle: Drizzle, source: DrizzleTable): Pick<ClassPlan, "table" | "fields"> {
  const { schema, name, columns, primaryKeys, uniqueConstraints, indexes, foreignKeys } = drizzle.configOf(source)
  const unique = (names: ReadonlyArray<string>, primary: boolean, plain = true): Unique => ({
    name: names.join(),
    columns: names,
    primary,
    plain
  })
  const key = namesOf(primaryKeys[0]?.columns ?? columns.filter(({ primary }) => primary))
  const uniques = [
    ...(key.length === 0 ? [] : [unique(key, true)]),
    ...columns.filter(({ isUnique }) => isUnique).map((column) => unique([column.name], false)),
    ...uniqueConstraints.map((constraint) => unique(namesOf(constraint.columns), false)),
    ...indexes.flatMap(({ config }) => {
      const names = namesOf(config.columns)
      const isPlain = config.where === undefined && names.length === config.columns.length
      const words = config.columns.flatMap((part) => textOf(part).match(/[\p{L}\d_]+/gu) ?? [])
      const mentioned = namesOf(columns).filter((name) => names.includes(name) || words.includes(name))
      return config.unique ? [unique(isPlain ? names : mentioned, false, isPlain)] : []
    })
  ]
  const table: Table = {
    id: idOf(drizzle, source),
    schema,
    name,
    columns: columns.map((column) => describeColumn(column, key)),
    uniques,
    foreignKeys: foreignKeys.map((foreignKey) => {
      const { columns, foreignTable, foreignColumns } = foreignKey.reference()
      return {
        name: foreignKey.getName(),
        columns: namesOf(columns),
        target: idOf(drizzle, foreignTable),
        targetColumns: namesOf(foreignColumns)
      }
    })
  }
  const fields = Object.entries(drizzle.orm.getTableColumns(source)).map(([name, column]) => ({
    name,
    column: column.name
  }))
  return { table, fields }
}

const integers: Readonly<Record<string, string>> = {
  PgSmallInt: "int2",
  PgSmallSerial: "int2",
  PgInteger: "int4",
  PgSerial: "int4",
  PgBigInt53: "int8",
  PgBigInt64: "int8",
  PgBigSerial53: "int8",
  PgBigSerial64: "int8",
  SQLiteInteger: "int8"
}

function describeColumn(column: DrizzleColumn, key: ReadonlyArray<string>): Column {
  const { name, columnType, generated, generatedIdentity } = column
  const hasSequence = columnType.includes("Serial") || generatedIdentity !== undefined
  return {
    name,
    // Drizzle 1.0 gives an array the type of its elements.
    type: { name: integers[columnType] ?? columnType, isArray: Boolean(Reflect.get(column, "dimensions")) },
    nullable: !column.notNull && !key.includes(name),
    computed: generated !== undefined || generatedIdentity?.type === "always",
    hasDefault: column.hasDefault,
    nextDefault: hasSequence ? null : textOf(column.default)
  }
}
