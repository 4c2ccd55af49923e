// The selection of a select builder, whose rows Rowbound fetches and decodes by itself.

import type { Target } from "@rowbound/core"
import type { Row, RowSet, SelectHelper, TableAliases } from "@rowbound/core/plugin"
import { Column, getTableColumns, is, SQL, Subquery, sql, Table } from "drizzle-orm"

/** The second argument of a `query` callback. It writes the selection for an entity or a tree. */
export type DrizzleSelect = <T extends Target>(target: T, aliases?: TableAliases<T>) => Record<string, SQL.Aliased>

type Field = Column | SQL | SQL.Aliased | Subquery

export interface Selection {
  readonly [name: string]: Field | Table | Selection
}

/** Columns that the select helper wrote. They are text or primitives, and need no decoding. */
export const exactFields = new WeakSet<object>()

export const isField = (value: unknown): value is Field =>
  is(value, Column) || is(value, SQL) || is(value, SQL.Aliased) || is(value, Subquery)

export const membersOf = (group: Table | Selection): Selection => (is(group, Table) ? getTableColumns(group) : group)

export const fieldsOf = (selection: Selection): ReadonlyArray<Field> =>
  Object.values(selection).flatMap((value) => (isField(value) ? [value] : fieldsOf(membersOf(value))))

interface Selecting {
  readonly fields?: Selection
}

/** Undefined for any other builder. Early versions of Drizzle have `config` only as a protected member. */
export function selectionOf(query: object): Selection | undefined {
  const { _, config } = query as { readonly _?: { readonly config?: Selecting }; readonly config?: Selecting }
  return (_?.config ?? config)?.fields
}

const nestedIn = (selection: Selection): ReadonlyArray<readonly [string, Selection]> =>
  Object.entries(selection).flatMap(([name, value]) => (isField(value) ? [] : [[name, membersOf(value)] as const]))

export function groupsOf(selection: Selection): RowSet["groups"] {
  const groups = nestedIn(selection).map(([name, members]) => [name, Object.keys(members)])
  return groups.length === 0 ? undefined : Object.fromEntries(groups)
}

/** The select helper that a `query` callback gets. */
export const selectHelper =
  (select: SelectHelper): SelectHelper =>
  (target, aliases) => {
    const fields = select(target, aliases).map(
      ({ expression, alias }) => [alias, sql.raw(expression).as(alias)] as const
    )
    for (const [, field] of fields) exactFields.add(field)
    return Object.fromEntries(fields) as never
  }

/** The same selection, with each column's decoder replaced. */
export function withDecoders(selection: Selection, decoderOf: (column: Column) => SQL): Selection {
  const entries = Object.entries(selection).map(([name, value]) => {
    if (is(value, Column)) return [name, decoderOf(value)]
    return [name, isField(value) ? value : withDecoders(membersOf(value), decoderOf)]
  })
  return Object.fromEntries(entries)
}

/** Drizzle would drop a joined row whose first column is NULL. This drops one only if no row was joined. */
export function withoutUnmatched(selection: Selection, rows: Array<Row>): Array<Row> {
  for (const [name, members] of nestedIn(selection)) {
    const required = Object.keys(members).find((key) => is(members[key], Column) && members[key].notNull)
    if (required === undefined) continue
    const isUnmatched = (group: Row): boolean =>
      group[required] === null && Object.values(group).every((value) => value === null)
    for (const row of rows) if (isUnmatched(row[name] as Row)) row[name] = null
  }
  return rows
}
