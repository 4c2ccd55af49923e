import { looseName, type Row, type RowSet } from "@rowbound/core/plugin"
import { parseDate } from "@rowbound/core/postgres"
import { Column, is, SQL, type SQLWrapper, sql } from "drizzle-orm"
import { drizzle } from "drizzle-orm/pg-proxy"
import { exactFields, fieldsOf, groupsOf, type Selection, withDecoders, withoutUnmatched } from "../selection.ts"

/** A decoder that alters nothing: JSON stays as the driver parsed it. */
function decoderOf(column: Column): SQL {
  if (column.columnType !== "PgCustomColumn" && /^jsonb?(\[|$)/.test(column.getSQLType())) return sql``
  if (column.columnType !== "PgTimestamp") return sql``.mapWith(column)
  // The Date constructor would move the years 1 to 99 by nineteen or twenty centuries.
  return sql``.mapWith((raw: string) => (/^00/.test(raw) ? parseDate(raw, "utc") : column.mapFromDriverValue(raw)))
}

/**
 * A select builder that Rowbound runs by itself. Drizzle's own way would parse JSON strings twice, drop a joined row
 * whose first column is NULL, consult its cache, and leave no means to decode the rows of a cursor.
 */
export class SelectQuery {
  readonly sql: SQL

  readonly isRenamed: boolean
  readonly #isExact: boolean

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
    this.#isExact =
      !this.isRenamed &&
      Object.entries(selection).every(([name, value], index) => exactFields.has(value) && name === names[index])
  }

  async decode({ rows, names = Object.keys(rows[0] ?? {}) }: RowSet): Promise<RowSet> {
    const common = { affected: 0, names: [], decoded: true, groups: groupsOf(this.selection) }
    if (this.#isExact || rows.length === 0) return { ...common, rows }
    // The proxy driver is Drizzle's public way to apply a selection's decoders to rows from elsewhere.
    const decoder = drizzle(async () => ({ rows: rows.map((row) => names.map((name) => row[name])) }))
    const decoded: Array<Row> = await decoder.select(withDecoders(this.selection, decoderOf) as never).from(sql`rows`)
    return { ...common, rows: withoutUnmatched(this.selection, decoded) }
  }
}
