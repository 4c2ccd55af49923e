import type { EntityType } from "@rowbound/core"
import { type AnyOptions, define, modelOf } from "@rowbound/core/plugin"
import { Column, getTableColumns, getViewSelectedFields, is, SQL, type Table, type View } from "drizzle-orm"
import * as Schema from "effect/Schema"
import type { ColumnField } from "./columns.ts"

export interface Described {
  readonly table: object
  readonly name: string
  readonly schema: string | undefined
  readonly selected: Readonly<Record<string, unknown>>
  readonly primaryKey: ReadonlyArray<string>
  readonly isView: boolean
}

interface Config {
  readonly name: string
  readonly schema?: string | undefined
  readonly primaryKeys?: ReadonlyArray<{ readonly columns: ReadonlyArray<{ readonly name: string }> }>
}

export const describedView = (view: View, { name, schema }: Config): Described => ({
  table: view,
  name,
  schema,
  selected: getViewSelectedFields(view),
  primaryKey: [],
  isView: true
})

export function describedTable(table: Table, { name, schema, primaryKeys = [] }: Config): Described {
  const selected = getTableColumns(table)
  const fields = Object.entries(selected)
  const composite = primaryKeys[0]?.columns.flatMap((part) => fields.filter(([, column]) => column.name === part.name))
  return {
    table,
    name,
    schema,
    selected,
    primaryKey: (composite ?? fields.filter(([, column]) => column.primary)).map(([field]) => field),
    isView: false
  }
}

/** The work of `fromTable`. A column that is omitted can still be reached, through an embedded object or a subclass. */
export function entityOf(
  { table, name, schema, selected, primaryKey, isView }: Described,
  given: object,
  fieldOf: (column: Column, isOmitted: boolean) => ColumnField
): unknown {
  const options = given as Partial<AnyOptions> & {
    readonly omit?: ReadonlyArray<string>
    readonly extends?: EntityType
  }
  const parentKey = options.extends === undefined ? [] : modelOf(options.extends).key.map((leaf) => leaf.name)
  const joinKey = options.extends === undefined ? [] : primaryKey.length > 0 ? primaryKey : parentKey
  const omitted = new Set([...(options.omit ?? []), ...joinKey])
  const kept = Object.entries(selected).filter(([field]) => !omitted.has(field))
  const columns = kept.flatMap(([field, value]) =>
    is(value, Column) ? [{ field, column: value, ...fieldOf(value, false) }] : []
  )
  const schemas = new Map(columns.map(({ field, schema }) => [field, schema]))
  const realName = (value: unknown): string | undefined =>
    is(value, Column)
      ? value.keyAsName
        ? undefined
        : value.name
      : is(value, SQL.Aliased)
        ? value.fieldAlias
        : undefined
  const named = (pairs: ReadonlyArray<readonly [string, string | undefined]>) =>
    Object.fromEntries(pairs.filter(([, it]) => it !== undefined))
  return define({
    ...options,
    table: { name, schema, native: table },
    parent: options.extends,
    fields: {
      ...Object.fromEntries(kept.map(([field]) => [field, schemas.get(field) ?? Schema.Unknown])),
      ...options.fields
    },
    key: options.extends === undefined ? (options.key ?? primaryKey) : [],
    keyColumns: named(
      parentKey.map((field, index) => [field, realName(selected[joinKey[index] ?? ""]) ?? joinKey[index]])
    ) as Record<string, string>,
    generated: columns.flatMap(({ field, column }) =>
      column.hasDefault || column.generated || column.generatedIdentity ? [field] : []
    ),
    columns: { ...named(kept.map(([field, value]) => [field, realName(value)])), ...options.columns },
    hosts: Object.fromEntries(
      Object.entries(selected).flatMap(([key, column]) =>
        is(column, Column) && !joinKey.includes(key)
          ? [
              [
                key,
                {
                  ...fieldOf(column, omitted.has(key)).host,
                  key,
                  column: { name: column.name, exact: !column.keyAsName }
                }
              ]
            ]
          : []
      )
    ),
    readonly: options.readonly ?? (isView || undefined)
  })
}
