import type { ColumnInfo, ColumnType, HostTraits } from "../../base/catalog.ts"
import { join, raw, sql, Template } from "../../base/template.ts"
import { quote, textArray } from "./literals.ts"
import { inRange } from "./types.ts"

export const columnReference = (table: string, column: string): string => `${quote(table)}.${quote(column)}`

/** The value as the server prints it, so that no driver, type parser or plugin gets to interpret it. */
export function exactSelection(
  reference: string,
  type: ColumnType,
  { parsesJsonText: guarded, unparsed }: HostTraits
): string {
  if (!guarded && !type.isArray && unparsed.includes(type.name)) return reference
  // The cast to text differs from the printed form for some types: it trims char(n), and adds a mask to inet.
  const castIsPrinted = type.isArray || type.labels !== null || (type.family !== "other" && type.name !== "bpchar")
  const text = castIsPrinted
    ? `${reference}::text`
    : `case when num_nulls(${reference}) = 0 then concat(${reference}) end`
  return guarded ? `' ' || ${text}` : text
}

/** The type to compare in. Any integer can be compared with an int4 column, even one that it could not store. */
export function comparedAs(type: ColumnType): string {
  if (type.name === "json") return type.isArray ? "jsonb[]" : "jsonb"
  if (type.isArray) return type.cast
  return type.family === "integer" && type.name !== "oid" ? "int8" : type.cast
}

// Some drivers convert a parameter by its type. The probe has shown that they leave these as they are.
const passedAsIs = new Set(["text", "int8", "int4", "integer", "bigint", "numeric"])

export const bound = (text: string | null, cast: string): Template =>
  new Template(["", passedAsIs.has(cast) ? `::${cast}` : `::text::${cast}`], [text])

/** `unnest` flattens arrays and spreads composite values, and not every type separates its elements with commas. */
const travelsAsText = ({ isArray, family, labels }: ColumnType): boolean =>
  isArray || (family === "other" && labels === null)

export interface ListColumn {
  readonly type: ColumnType
  readonly cast: string
  readonly texts: ReadonlyArray<string | null>
}

/** Whether every driver passes the text of such a list on as it is. postgres.js 4 takes it for one boolean or date. */
const isPlainList = (type: ColumnType): boolean =>
  !type.isArray && (type.labels !== null || ["integer", "numeric", "float", "text", "uuid"].includes(type.family))

const boundList = ({ type, cast, texts }: ListColumn): Template =>
  sql`${textArray(texts)}::${raw(travelsAsText(type) ? "text" : isPlainList(type) ? cast : `text::${cast}`)}[]`

const listAlias = '"rowbound"'

/** A table of bound values, with one parameter per column however many rows it has. */
export function listTable(columns: ReadonlyArray<ListColumn>, numbered: boolean): Template {
  const names = [...columns.map((_, index) => `"v${index}"`), ...(numbered ? ['"n"'] : [])]
  const tail = `${numbered ? " with ordinality" : ""} as ${listAlias}(${names.join(", ")})`
  return sql`unnest(${join(columns.map(boundList), ", ")})${raw(tail)}`
}

export const listCell = ({ type, cast }: ListColumn, index: number): string =>
  `${listAlias}."v${index}"${travelsAsText(type) ? `::${cast}` : ""}`

export const listNumber = `${listAlias}."n"`

interface Comparable {
  readonly reference: string
  readonly column: ColumnInfo
}

/** json has no operators, and neither has a domain over an enum or inside an array. The planner drops a needless cast. */
export const operand = ({ reference, column: { type } }: Comparable): string =>
  type.name === "json" || type.isArray || type.labels !== null ? `${reference}::${comparedAs(type)}` : reference

export const keyColumns = (
  slots: ReadonlyArray<Comparable>,
  keys: ReadonlyArray<ReadonlyArray<string>>
): Array<ListColumn> =>
  slots.map(({ column: { type } }, index) => ({
    type,
    cast: comparedAs(type),
    texts: keys.map((key) => key[index] ?? null)
  }))

const equalTo = (slot: Comparable, text: string | null): Template =>
  sql`${raw(operand(slot))} = ${bound(text, comparedAs(slot.column.type))}`

export function amongKeys(slots: ReadonlyArray<Comparable>, keys: ReadonlyArray<ReadonlyArray<string>>): Template {
  const [key] = keys
  if (keys.length === 1 && key !== undefined)
    return join(
      slots.map((slot, index) => equalTo(slot, key[index] ?? null)),
      " and "
    )
  const columns = keyColumns(slots, keys)
  const [column] = columns
  const operands = slots.map(operand).join(", ")
  // A cast through text is no constant to the planner, and `any` would parse such a list again for each row.
  if (columns.length === 1 && column !== undefined && isPlainList(column.type)) {
    // The server hashes a list only if it has the column's own type. A number that does not fit that matches no row.
    const { type, texts } = column
    const own =
      type.family === "integer"
        ? { type, cast: type.cast, texts: texts.filter((text) => inRange(type, text ?? "")) }
        : column
    return sql`${raw(operands)} = any(${boundList(own)})`
  }
  return sql`(${raw(operands)}) in (select ${raw(columns.map(listCell).join(", "))} from ${listTable(columns, false)})`
}
