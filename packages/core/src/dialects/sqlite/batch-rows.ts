import * as Effect from "effect/Effect"
import type { BatchColumn } from "../../base/batch.ts"
import type { Work } from "../../base/failure.ts"
import type { KeyTexts, MappedColumn, MappedTable } from "../../base/mapped.ts"
import { idInRow } from "../../base/mapped.ts"
import { HostExpression, type Returning, type Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Send } from "../../dialect.ts"
import { expressionSql } from "../common/batches.ts"
import { selectList } from "../common/select.ts"
import { boundFor, type Cell, cellFor } from "./cells.ts"
import { amongKeys, ListTable } from "./lists.ts"
import { ownTable } from "./tables.ts"

export type Rows = ReadonlyArray<Row>

export const rowsOf = (send: Send, statement: Statement): Work<Rows> => Effect.map(send(statement), ({ rows }) => rows)

/** A view would give back what was asked for, and not what its trigger stored. Core then reads the rows itself. */
export function returningOf(part: MappedTable, wanted: ReadonlyArray<MappedColumn>, more = ""): Returning | undefined {
  if (ownTable(part.table).isIndirect) return undefined
  const list = (slots: ReadonlyArray<MappedColumn>): string =>
    `${selectList([...new Set([...part.key, ...slots])])}${more}`
  return { columns: list(wanted), all: () => list(part.slots) }
}

export const selecting = (part: MappedTable, slots: ReadonlyArray<MappedColumn>, where: Template): Statement => ({
  kind: "select",
  table: part.source,
  columns: selectList(slots),
  joins: [],
  where,
  tail: undefined
})

export const keysOf = ({ key }: MappedTable, rows: Rows): Array<KeyTexts> =>
  rows.map((row) => key.map((slot) => slot.rawText(row[slot.alias]) ?? ""))

/** RETURNING does not see what an AFTER trigger writes, and SQLite has no other way to stamp a row. */
export function afterTriggers(part: MappedTable, rows: Rows, send: Send): Work<Rows> {
  if (!part.table.hasTriggers || rows.length === 0) return Effect.succeed(rows)
  return Effect.map(rowsOf(send, selecting(part, part.slots, amongKeys(part.key, keysOf(part, rows)))), (stored) => {
    const byId = new Map(stored.map((row) => [idInRow(part.key, row), row]))
    return rows.map((row) => byId.get(idInRow(part.key, row)) ?? row)
  })
}

const choiceCells = Array.from({ length: 64 }, (_, index): Cell => ({ kind: "integer", text: String(index) }))

/** The most expressions among which the rows of one statement can choose, for one column. */
export const mostExpressions = choiceCells.length - 2

export const expressionsIn = ({ values }: BatchColumn): ReadonlyMap<string, HostExpression> =>
  new Map(
    values instanceof HostExpression
      ? []
      : values.filter((it) => it instanceof HostExpression).map((it) => [it.key, it])
  )

/** A column's new value: bound for a single row, and taken from `list` for more. `otherwise` is for rows that leave it out. */
export function newValue(column: BatchColumn, list: ListTable | undefined, otherwise: string | undefined): Template {
  const { slot, values } = column
  if (values instanceof HostExpression) return expressionSql(values)
  const { type } = slot.column
  if (list === undefined) {
    const [value] = values
    if (value === undefined) return raw(otherwise ?? "null")
    return value instanceof HostExpression ? expressionSql(value) : boundFor(type, value)
  }
  const given = raw(list.add(values.map((value) => (typeof value === "string" ? cellFor(type, value) : null))))
  const expressions = [...expressionsIn(column).values()]
  if (expressions.length === 0 && (otherwise === undefined || !values.includes(undefined))) return given
  const choiceOf = (value: (typeof values)[number]): number =>
    value instanceof HostExpression
      ? 2 + expressions.findIndex(({ key }) => key === value.key)
      : value === undefined
        ? 1
        : 0
  const choice = list.add(values.map((value) => choiceCells[choiceOf(value)] ?? null))
  const choices = [given, raw(otherwise ?? "null"), ...expressions.map(expressionSql)]
  const cases = choices.map((value, index) => sql`when ${raw(String(index))} then ${value}`)
  return sql`case ${raw(choice)} ${join(cases, " ")} end`
}

export const listFor = (size: number): ListTable | undefined => (size === 1 ? undefined : new ListTable())
