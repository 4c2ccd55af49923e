import type { ColumnInfo, ColumnType } from "@rowbound/core/plugin"
import { fits, naturalForm } from "@rowbound/core/postgres"

const byFamily: Readonly<Record<ColumnType["family"], string>> = {
  integer: "Schema.Int",
  numeric: "Pg.Numeric",
  float: "Pg.Float",
  boolean: "Schema.Boolean",
  text: "Schema.String",
  uuid: "Pg.Uuid",
  date: "Pg.Date",
  timestamp: "Schema.Date",
  timestamptz: "Schema.Date",
  bytes: "Pg.Bytes",
  json: "Pg.Json",
  other: "Schema.String"
}

const byName = new Map([
  ["int8", "Pg.BigInt"],
  ["time", "Pg.Time"],
  ["timetz", "Pg.Time"],
  ["interval", "Pg.Interval"]
])

const exact: Partial<typeof byFamily> = { timestamp: "Pg.Timestamp", timestamptz: "Pg.Timestamptz" }

/** The source text of a column's Schema. Keys must be `isExact`, as a Date could not tell two of them apart. */
export function columnSchema({ type, nullable }: ColumnInfo, isExact: boolean, enumName: string | undefined): string {
  const element =
    enumName ?? (isExact ? exact[type.family] : undefined) ?? byName.get(type.name) ?? byFamily[type.family]
  const structured = type.isArray ? `Schema.Array(${element})` : element
  const value = fits(naturalForm(type), type) ? structured : "Schema.String"
  return nullable ? `Schema.NullOr(${value})` : value
}
