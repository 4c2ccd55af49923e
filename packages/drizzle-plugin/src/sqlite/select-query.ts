import type { Row, RowSet } from "@rowbound/core/plugin"
import { Column, is, type SQL, sql } from "drizzle-orm"
import { drizzle } from "drizzle-orm/sqlite-proxy"
import { asDriverValue } from "../columns.ts"
import {
  exactFields,
  groupsOf,
  isField,
  membersOf,
  type Selection,
  withDecoders,
  withoutUnmatched
} from "../selection.ts"

/** Drizzle would read 2 as false. Left as it is stored, such a value is refused when it is mapped. */
function decoderOf(column: Column): SQL {
  if (column.columnType !== "SQLiteBoolean") return sql``.mapWith(column)
  return sql``.mapWith((raw: unknown) => (/^[01]$/.test(String(raw)) ? column.mapFromDriverValue(raw) : raw))
}

/** Whether the select helper wrote all of it, so that the driver's rows need no decoding. */
export const isExact = (selection: Selection): boolean =>
  Object.entries(selection).every(
    ([name, value]) => exactFields.has(value) && name === (value as SQL.Aliased).fieldAlias
  )

const plainValue = (value: unknown): unknown =>
  value instanceof ArrayBuffer ? asDriverValue(new Uint8Array(value)) : value

/** libSQL's rows only look like lists, and would not survive a copy. */
export const listOf = (row: ArrayLike<unknown>): Array<unknown> => Array.from(row, plainValue)

const jsonKeysOf = (selection: Selection): ReadonlyArray<string> =>
  Object.entries(selection).flatMap(([name, value]) => {
    if (is(value, Column)) return value.columnType.endsWith("Json") ? name : []
    return isField(value) ? [] : jsonKeysOf(membersOf(value)).map((inner) => `${name}.${inner}`)
  })

/** Gives rows that came as lists the shape and types that the builder would. */
export async function decoded(selection: Selection, { rows }: RowSet): Promise<RowSet> {
  // The proxy driver is Drizzle's public way to apply a selection's decoders to rows from elsewhere.
  const decoder = drizzle(async () => ({ rows: [...rows] }))
  const shaped: Array<Row> = await decoder.select(withDecoders(selection, decoderOf) as never).from(sql`rows`)
  return {
    rows: withoutUnmatched(selection, shaped),
    affected: 0,
    names: [],
    decoded: true,
    parsedJson: jsonKeysOf(selection),
    groups: groupsOf(selection)
  }
}
