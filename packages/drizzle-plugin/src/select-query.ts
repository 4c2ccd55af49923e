import { looseName, type Row, type RowSet } from "@rowbound/core/plugin"
import { parseDate } from "@rowbound/core/postgres"
import { Column, getTableColumns, is, SQL, type SQLWrapper, Subquery, sql, Table } from "drizzle-orm"
import { drizzle } from "drizzle-orm/pg-proxy"

type Field = Column | SQL | SQL.Aliased | Subquery

export interface Selection {
  readonly [name: string]: Field | Table | Selection
}

/** Columns that the select helper wrote. They are text or primitives, and need no decoding. */
export const exactFields = new WeakSet<object>()

const isField = (value: unknown): value is Field =>
  is(value, Column) || is(value, SQL) || is(value, SQL.Aliased) || is(value, Subquery)

const membersOf = (group: Table | Selection): Selection => (is(group, Table) ? getTableColumns(group) : group)

const fieldsOf = (selection: Selection): ReadonlyArray<Field> =>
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

/** The same selection, with decoders that alter nothing: JSON stays as the driver parsed it. */
function decoding(selection: Selection): Selection {
  const entries = Object.entries(selection).map(([name, value]) => {
    if (!is(value, Column)) return [name, isField(value) ? value : decoding(membersOf(value))]
    if (value.columnType !== "PgCustomColumn" && /^jsonb?(\[|$)/.test(value.getSQLType())) return [name, sql``]
    if (value.columnType !== "PgTimestamp") return [name, sql``.mapWith(value)]
    // The Date constructor would move the years 1 to 99 by nineteen or twenty centuries.
    return [
      name,
      sql``.mapWith((raw: string) => (/^00/.test(raw) ? parseDate(raw, "utc") : value.mapFromDriverValue(raw)))
    ]
  })
  return Object.fromEntries(entries)
}

/**
 * A select builder that Rowbound runs by itself. Drizzle's own way would parse JSON strings twice, drop a joined row
 * whose first column is NULL, consult its cache, and leave no means to decode the rows of a cursor.
 */
export class SelectQuery {
  readonly sql: SQL

  readonly isRenamed: boolean
  private readonly isExact: boolean

  constructor(
    query: SQLWrapper,
    private readonly selection: Selection
  ) {
    const fields = fieldsOf(selection)
    const names = fields.map((field) =>
      is(field, Column) ? field.name : is(field, SQL.Aliased) ? field.fieldAlias : ""
    )
    // Rows arrive as objects, so columns without distinct names are renamed by position. So are numbers, which an
    // object lists first.
    this.isRenamed =
      names.some((name) => /^\d*$/.test(name)) ||
      new Set(names.map((name) => looseName(name).slice(0, 40))).size < names.length
    const positions = sql.raw(fields.map((_, index) => `"c${index}"`).join(", "))
    this.sql = this.isRenamed ? sql`select * from (${query.getSQL()}) as "q"(${positions})` : query.getSQL()
    this.isExact =
      !this.isRenamed &&
      Object.entries(selection).every(([name, value], index) => exactFields.has(value) && name === names[index])
  }

  async decode({ rows, names = Object.keys(rows[0] ?? {}) }: RowSet): Promise<RowSet> {
    const common = { affected: 0, names: [], decoded: true, groups: groupsOf(this.selection) }
    if (this.isExact || rows.length === 0) return { ...common, rows }
    // The proxy driver is Drizzle's public way to apply a selection's decoders to rows from elsewhere.
    const decoder = drizzle(async () => ({ rows: rows.map((row) => names.map((name) => row[name])) }))
    const decoded: Array<Row> = await decoder.select(decoding(this.selection) as never).from(sql`rows`)
    for (const [name, members] of nestedIn(this.selection)) {
      const required = Object.keys(members).find((key) => is(members[key], Column) && members[key].notNull)
      if (required === undefined) continue
      const isUnmatched = (group: Row): boolean =>
        group[required] === null && Object.values(group).every((value) => value === null)
      for (const row of decoded) if (isUnmatched(row[name] as Row)) row[name] = null
    }
    return { ...common, rows: decoded }
  }
}
