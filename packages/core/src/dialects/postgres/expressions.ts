import type { ColumnInfo, ColumnType } from "../../base/catalog.ts"
import { join, raw, sql, Template } from "../../base/template.ts"
import type { Comparison } from "../../dialect.ts"
import { quote } from "../common/identifiers.ts"
import { holdsNull, markFor, unmarked, withMarks } from "./array-nulls.ts"
import { render, textArray } from "./literals.ts"
import { inRange, isTemporal, unpadded } from "./types.ts"

export function columnReference(table: string, { name, isSystem, type }: ColumnInfo): string {
  const reference = `${quote(table)}.${quote(name)}`
  return isSystem ? `(${reference}::text::${type.cast})` : reference
}

/** The type to compare in. Any integer can be compared with an int4 column, even one that it could not store. */
export function comparedAs(type: ColumnType): string {
  if (type.name === "json") return type.isArray ? "jsonb[]" : "jsonb"
  if (type.isArray) return type.cast
  return type.family === "integer" && type.name !== "oid" ? "int8" : type.cast
}

/** What to put around a text to make it a value of the column's type. */
export const castAround = ({ conversion }: ColumnType, cast: string): readonly [string, string] =>
  conversion ?? ["(", `)::${cast}`]

// Some drivers convert a parameter by its type. The probe has shown that they leave these as they are.
const passedAsIs = new Set(["text", "int8", "int4", "integer", "bigint", "numeric"])

export const bound = (text: string | null, cast: string): Template =>
  new Template(["", passedAsIs.has(cast) ? `::${cast}` : `::text::${cast}`], [text])

/** A value for a column, or to compare with one. */
export function boundFor(type: ColumnType, text: string | null, cast = comparedAs(type)): Template {
  if (type.conversion !== null) return new Template([type.conversion[0], `::text${type.conversion[1]}`], [text])
  if (!type.isArray || text === null || !holdsNull(text)) return bound(text, cast)
  const mark = markFor([text])
  return sql`${unmarked(bound(withMarks(text, mark), "text"), mark)}::${raw(cast)}`
}

/** `unnest` flattens arrays and spreads composite values, and not every type separates its elements with commas. */
const travelsAsText = ({ isArray, family, labels, conversion }: ColumnType): boolean =>
  isArray || conversion !== null || (family === "other" && labels === null)

export interface ListColumn {
  readonly type: ColumnType
  readonly cast: string
  readonly texts: ReadonlyArray<string | null>
}

/** Whether every driver passes the text of such a list on as it is. postgres.js 4 takes it for one boolean or date. */
const isPlainList = (type: ColumnType): boolean =>
  !travelsAsText(type) &&
  (type.labels !== null || ["integer", "numeric", "float", "text", "uuid"].includes(type.family))

/** For a column of arrays in which some element is NULL. */
const elementMark = ({ type, texts }: ListColumn): string | undefined =>
  type.isArray && type.conversion === null && texts.some((text) => text !== null && holdsNull(text))
    ? markFor(texts)
    : undefined

function boundList(column: ListColumn): Template {
  const { type, cast } = column
  const inner = elementMark(column)
  const texts = inner === undefined ? column.texts : column.texts.map((text) => withMarks(text, inner))
  if (!texts.includes(null))
    return sql`${textArray(texts)}::${raw(travelsAsText(type) ? "text" : isPlainList(type) ? cast : `text::${cast}`)}[]`
  const mark = markFor(texts)
  const list = unmarked(sql`${textArray(texts.map((text) => text ?? mark))}`, mark)
  return travelsAsText(type) ? list : sql`${list}::${raw(cast)}[]`
}

/** From this many rows on, to parse a list again costs more than to plan a subquery. */
const longList = 200

/**
 * The planner parses a list that is cast from text only to count its items, and the executor then parses it again. A
 * subquery hides it from the planner, for which the first list is enough.
 */
function unnested(column: ListColumn, index: number): Template {
  const isCastFromText = !travelsAsText(column.type) && !isPlainList(column.type)
  const isHidden = index > 0 && isCastFromText && column.texts.length >= longList
  return isHidden ? sql`(select ${boundList(column)})` : boundList(column)
}

const listAlias = '"rowbound list"'

/** A table of bound values, with one parameter per column however many rows it has. */
export function listTable(columns: ReadonlyArray<ListColumn>, numbered: boolean): Template {
  const names = [...columns.map((_, index) => cellName(index)), ...(numbered ? ['"n"'] : [])]
  const tail = `${numbered ? " with ordinality" : ""} as ${listAlias}(${names.join(", ")})`
  return sql`unnest(${join(columns.map(unnested), ", ")})${raw(tail)}`
}

export function listCell(column: ListColumn, index: number): string {
  const { type, cast } = column
  const cell = `${listAlias}.${cellName(index)}`
  if (type.conversion !== null) return type.conversion.join(cell)
  const mark = elementMark(column)
  return `${mark === undefined ? cell : render(unmarked(raw(cell), mark))}${travelsAsText(type) ? `::${cast}` : ""}`
}

/** The user's own expression may name a column of the table beside it, so this must be like none. */
const cellName = (index: number): string => `"v#${index}"`

export const listNumber = `${listAlias}."n"`

interface Comparable {
  readonly reference: string
  readonly column: ColumnInfo
}

/** json has no operators, and neither has a domain over an enum or inside an array. The planner drops a needless cast. */
export const operand = ({ reference, column: { type } }: Comparable): string =>
  type.conversion === null && (type.name === "json" || type.isArray || type.labels !== null)
    ? `${reference}::${comparedAs(type)}`
    : reference

/** A foreign key is checked by the key's own rule of equality, in which padding, case or a fraction may not count. */
export function comparison(reference: string, own: ColumnType, key: ColumnType): Comparison | undefined {
  if (own.isArray || key.isArray || key.conversion !== null) return undefined
  const cast = `(${reference}::${key.cast})`
  if (isTemporal(own) && isTemporal(key) && (own.family === "timestamptz") !== (key.family === "timestamptz"))
    return { reference: cast, convert: (text) => text, isZoned: true }
  if (own.family === "float" && key.family === "float" && own.name !== key.name)
    return { reference: cast, convert: (text) => String(Math.fround(Number(text))) }
  const kindOf = ({ name, looseCollation }: ColumnType): string =>
    `${name === "varchar" ? "text" : name} ${looseCollation}`
  const isOtherText = own.family === "text" && key.family === "text" && kindOf(own) !== kindOf(key)
  const isWider = own.family === "integer" ? key.family === "numeric" : own.name === "date" && key.name === "timestamp"
  if (!isOtherText && !isWider) return undefined
  const collation = key.looseCollation ?? (own.looseCollation === null ? null : '"default"')
  return {
    reference: `(${reference}::${key.cast}${collation === null ? "" : ` collate ${collation}`})`,
    convert: own.name === "bpchar" ? unpadded : (text) => text
  }
}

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
  sql`${raw(operand(slot))} = ${boundFor(slot.column.type, text)}`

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
    // The server hashes a list only if it has the column's own type.
    const { type, texts } = column
    const fits = type.family === "integer" && texts.every((text) => inRange(type, text ?? ""))
    const own = fits ? { type, cast: type.cast, texts } : type.name === "oid" ? { ...column, cast: "int8" } : column
    return sql`${raw(operands)} = any(${boundList(own)})`
  }
  return sql`(${raw(operands)}) in (select ${raw(columns.map(listCell).join(", "))} from ${listTable(columns, false)})`
}
