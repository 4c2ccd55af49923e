import * as Arrays from "effect/Array"
import * as Effect from "effect/Effect"
import type { InsertOptions, RowBatch } from "../../base/batch.ts"
import type { Statement } from "../../base/statement.ts"
import { HostExpression } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Writes } from "../../dialect.ts"
import { expressionSql, onConflict, rowOf } from "../common/batches.ts"
import { qualified } from "../common/identifiers.ts"
import { type Alone, nameOf, Rows, returningOf } from "./batch-rows.ts"
import { bound, boundFor } from "./expressions.ts"
import { isUnchanged, orFail } from "./fingerprint.ts"

/** RETURNING gives inserted rows in the order in which the statement lists them. */
export const insert: Writes["insert"] = (batch, options, send) => {
  if (isUniform(batch)) return Effect.map(send(insertRows(batch, options)), ({ rows }) => rows)
  const sendAll = (statements: ReadonlyArray<Statement>) =>
    Effect.map(
      Effect.forEach(statements, (statement) => send(statement)),
      (results) => results.flatMap(({ rows }) => rows)
    )
  if (options.unlessExisting !== undefined)
    return sendAll(Array.from({ length: batch.size }, (_, index) => insertRows(rowOf(batch, index), options)))
  // If a trigger has taken every row, RETURNING has checked nothing. Core must not take the lists for unsent.
  const check: Statement = { kind: "raw", sql: raw(`select ${orFail(isUnchanged(batch.part.table))} as "unaltered"`) }
  return Effect.tap(sendAll(insertLists(batch, options)), (rows) =>
    rows.length === 0 ? Effect.asVoid(send(check)) : Effect.void
  )
}

export function insertRows(
  { part, size, columns, wanted }: RowBatch,
  options: InsertOptions,
  alone?: Alone
): Statement {
  const rows = new Rows(size)
  const values = columns.map((column) => {
    const { hasDefault, inlineDefault, type } = column.slot.column
    return hasDefault ? rows.valueOr(column, `(${inlineDefault})::${type.cast}`) : rows.value(column)
  })
  const source = rows.table() ?? (size === 1 ? undefined : sql`generate_series(1, ${bound(String(size), "int4")})`)
  const clauses = [sql`${raw(options.drawnKeys ? "overriding system value " : "")}select ${join(values, ", ")}`]
  if (source !== undefined) clauses.push(sql`from ${source}`)
  clauses.push(raw(`where ${[isUnchanged(part.table), ...(alone?.first ?? [])].join(" and ")}`))
  const { unlessExisting } = options
  const conflict = onConflict(part, options)
  if (conflict !== undefined) {
    clauses.push(raw(conflict))
  } else if (unlessExisting !== undefined) {
    const same = unlessExisting.map(
      (slot) => sql`${raw(slot.reference)} = ${values[columns.findIndex((it) => it.slot === slot)]}`
    )
    clauses.push(sql`and not exists (select from ${raw(qualified(part.table))} where ${join(same, " and ")})`)
  }
  const names = columns.map(({ slot }) => nameOf(slot))
  return {
    kind: "insert",
    table: part.source,
    columns: names,
    rows: join(clauses, " "),
    returning: returningOf(part, "insert", wanted, alone?.returned)
  }
}

/** An array of values cannot hold an expression, nor ask for a default that cannot be spelt out, as a view's. */
export const isUniform = ({ part, columns }: RowBatch): boolean =>
  columns.every(({ slot, values }) => {
    const needsKeyword = part.table.isView || slot.column.inlineDefault === undefined
    return (
      values instanceof HostExpression ||
      !values.some((value) => (value === undefined ? needsKeyword : value instanceof HostExpression))
    )
  })

/** Leaves room under the limit on parameters for those inside expressions. */
const cellsInList = 30_000

/** Rows of different shapes are spelt out, which keeps them in order and in one statement. */
function insertLists(
  { part, size, columns, wanted }: RowBatch,
  { drawnKeys }: InsertOptions
): ReadonlyArray<Statement> {
  const rowAt = (index: number): Template => {
    const cells = columns.map(({ slot, values }) => {
      const value = values instanceof HostExpression ? values : values[index]
      if (value === undefined) return raw("default")
      return value instanceof HostExpression
        ? expressionSql(value)
        : boundFor(slot.column.type, value, slot.column.type.cast)
    })
    return sql`(${join(cells, ", ")})`
  }
  const rows = Array.from({ length: size }, (_, index) => rowAt(index))
  return Arrays.chunksOf(rows, Math.ceil(cellsInList / columns.length)).map((chunk) => ({
    kind: "insert",
    table: part.source,
    columns: columns.map(({ slot }) => nameOf(slot)),
    rows: sql`${raw(drawnKeys ? "overriding system value " : "")}values ${join(chunk, ", ")}`,
    // Such a list has no place for a condition.
    returning: returningOf(part, "insert", wanted, `, ${orFail(isUnchanged(part.table))} as "unaltered"`)
  }))
}
