// RETURNING gives its rows in no fixed order. They are matched by key where that was given, and else by rowid, which
// grows with each row. Where neither will do, the rows go one at a time.

import * as Effect from "effect/Effect"
import type { InsertOptions, RowBatch } from "../../base/batch.ts"
import type { Work } from "../../base/failure.ts"
import type { Id, KeyTexts, MappedColumn } from "../../base/mapped.ts"
import { idInRow, idOfTexts } from "../../base/mapped.ts"
import { HostExpression, type Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Send } from "../../dialect.ts"
import { onConflict, rowOf } from "../common/batches.ts"
import { qualified, quote } from "../common/identifiers.ts"
import {
  afterTriggers,
  expressionsIn,
  listFor,
  mostExpressions,
  newValue,
  type Rows,
  returningOf,
  rowsOf
} from "./batch-rows.ts"
import { rowNumber } from "./lists.ts"
import { ownTable } from "./tables.ts"

const rowidAlias = "position"

function insertRows({ part, size, columns, wanted }: RowBatch, options: InsertOptions, more = ""): Statement {
  const { defaults } = ownTable(part.table)
  const list = listFor(size)
  const statement = { kind: "insert", table: part.source, returning: returningOf(part, wanted, more) } as const
  if (columns.length === 0) return { ...statement, columns: [], rows: raw("default values") }
  // VALUES has no DEFAULT, so the default's own SQL stands in. For a rowid, NULL asks for the next.
  const values = columns.map((column) => newValue(column, list, defaults.get(column.slot.column.name)))
  const conflict = onConflict(part, options)
  const isAbsent = (slots: ReadonlyArray<MappedColumn>): Template => {
    const same = slots.map(
      (slot) => sql`${raw(slot.reference)} = ${values[columns.findIndex((it) => it.slot === slot)]}`
    )
    return sql`not exists (select 1 from ${raw(qualified(part.table))} where ${join(same, " and ")})`
  }
  // Without a WHERE, the parser would take ON CONFLICT for a join's condition.
  const where = conflict === undefined && options.unlessExisting ? isAbsent(options.unlessExisting) : raw("1")
  const rest =
    list === undefined ? sql`where ${where}` : sql`from ${list.source(size)} where ${where} order by ${raw(rowNumber)}`
  return {
    ...statement,
    columns: columns.map(({ slot }) => slot.column.name),
    rows: sql`select ${join(values, ", ")} ${rest}${raw(conflict === undefined ? "" : ` ${conflict}`)}`
  }
}

const valuesIn = ({ columns }: RowBatch, name: string | undefined) =>
  columns.find(({ slot }) => slot.column.name === name)?.values

/** Undefined unless every row has its whole key. */
function givenKeys(batch: RowBatch): ReadonlyArray<KeyTexts> | undefined {
  const lists = batch.part.key.map(({ column }) => valuesIn(batch, column.name))
  if (!lists.every((list) => Array.isArray(list) && list.every((text) => typeof text === "string"))) return undefined
  return Array.from({ length: batch.size }, (_, index) =>
    (lists as Array<KeyTexts>).map((list) => list[index] as string)
  )
}

function inOrderOfKeys({ part }: RowBatch, keys: ReadonlyArray<KeyTexts>, rows: Rows): Rows {
  const places = new Map<Id, number>()
  for (let index = keys.length - 1; index >= 0; index--) places.set(idOfTexts(part.key, keys[index] as KeyTexts), index)
  const placed = rows.map((row) => [places.get(idInRow(part.key, row)) ?? 0, row] as const)
  return placed.sort(([a], [b]) => a - b).map(([, row]) => row)
}

/** `given` holds the rowids that rows chose themselves. The others got theirs in ascending order. */
function inOrderOfRowids(given: ReadonlyArray<unknown>, rows: Rows): Rows {
  const numbered = rows.map((row) => [BigInt(String(row[rowidAlias])), row] as const)
  numbered.sort(([a], [b]) => (a < b ? -1 : 1))
  if (given.length === 0) return numbered.map(([, row]) => row)
  const chosen = new Set(given)
  const byRowid = new Map(numbered.map(([rowid, row]) => [String(rowid), row]))
  const generated = numbered.filter(([rowid]) => !chosen.has(String(rowid))).values()
  return given.flatMap<Row>(
    (text) => (typeof text === "string" ? byRowid.get(text) : generated.next().value?.[1]) ?? []
  )
}

/** Once the largest rowid is taken, SQLite picks new ones at random. */
const nearLastRowid = 9e18

function hasGrowingRowids({ part }: RowBatch, rowid: string, given: ReadonlyArray<unknown>, send: Send): Work<boolean> {
  if (given.some((it) => it instanceof HostExpression || Number(it) > nearLastRowid)) return Effect.succeed(false)
  const query = `/* rowbound: catalog */ select 1 from ${qualified(part.table)} where ${quote(rowid)} > ${nearLastRowid} limit 1`
  return Effect.map(rowsOf(send, { kind: "raw", sql: raw(query) }), (rows) => rows.length === 0)
}

export const insert = Effect.fnUntraced(function* (batch: RowBatch, options: InsertOptions, send: Send) {
  const { part, size, columns } = batch
  const { rowid, isIndirect, hasTriggers, name } = ownTable(part.table)
  const names = new Set(columns.map(({ slot }) => slot.column.name))
  // Two subclasses can store one column in different ways, and a statement can name it only once.
  const canShare =
    size > 1 &&
    names.size === columns.length &&
    names.size > 0 &&
    columns.every((it) => expressionsIn(it).size <= mostExpressions)
  if (canShare && isIndirect) return yield* rowsOf(send, insertRows(batch, options))
  const keys = canShare ? givenKeys(batch) : undefined
  if (keys !== undefined)
    return yield* afterTriggers(part, inOrderOfKeys(batch, keys, yield* rowsOf(send, insertRows(batch, options))), send)
  const rowids = valuesIn(batch, rowid) ?? []
  const given = rowids instanceof HostExpression ? [rowids] : rowids
  // A trigger can delete a row, whose rowid is then used again. A skipped row leaves it open whose rowid another is.
  const isPlain = !hasTriggers && (given.length === 0 || options.unlessExisting === undefined)
  if (canShare && rowid !== undefined && isPlain && (yield* hasGrowingRowids(batch, rowid, given, send))) {
    const more = `, ' ' || ${quote(name)}.${quote(rowid)} as "${rowidAlias}"`
    return inOrderOfRowids(given, yield* rowsOf(send, insertRows(batch, options, more)))
  }
  const rows: Array<Row> = []
  for (let index = 0; index < size; index++)
    rows.push(...(yield* rowsOf(send, insertRows(rowOf(batch, index), options))))
  return yield* afterTriggers(part, rows, send)
})
