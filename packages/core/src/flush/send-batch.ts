import { Effect } from "effect"
import type { BatchColumn, RowBatch } from "../base/batch.ts"
import type { Work } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idInRow, idOfTexts } from "../base/mapped.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import { HostExpression } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { duplicateKey } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { settled } from "../tracking/encode.ts"
import type { Values } from "../tracking/insertion.ts"
import { staleCopy } from "../tracking/merge.ts"
import { knownTexts } from "../tracking/staging.ts"
import type { Batch } from "./plan.ts"
import { type Change, entityOf, type Write } from "./write.ts"

/** Only the columns that some row writes. */
export function columnsOf(binding: Binding, part: Part, rows: ReadonlyArray<Values>): ReadonlyArray<BatchColumn> {
  return part.slots.flatMap((slot) => {
    const { position } = slot
    const sample = rows.find((values) => values[position] !== undefined)?.[position]
    if (sample === undefined) return []
    if (sample instanceof HostExpression) return { slot, values: sample }
    return { slot, values: rows.map((values) => settled(binding, slot, values[position]) as string | null | undefined) }
  })
}

/** Without triggers, a column that is left alone or stores its text as it is need not be sent back. */
function returningOf(batch: Batch, columns: RowBatch["columns"]): ReadonlyArray<Slot> {
  const [{ kind, part, change, raisesVersion }] = batch
  const { key, parts, version } = change.binding
  if (kind === "delete") return part.key
  const isOnlyWrite =
    parts.length === 1 &&
    (kind === "insert" || raisesVersion) &&
    batch.every((it) => it.change.returned === undefined && !it.change.isStale)
  if (!isOnlyWrite || part.table.hasTriggers || part.table.isView) return part.slots
  return part.slots.filter((slot) => {
    if (slot === version || key.includes(slot) || slot.column.computed || slot.leaf.path.length > 1) return true
    const values = columns.find((column) => column.slot === slot)?.values
    return values === undefined ? kind === "insert" : slot.echo === undefined || values instanceof HostExpression
  })
}

/** Tells the identity map and the transaction that a table was written. */
export function noteWrite(
  session: Session,
  binding: Binding,
  { table }: Part,
  reachesFurther: boolean,
  isTracked: boolean
): void {
  const { map, level } = session
  level.tables.set(table.id, table)
  map.noteWrite(table, isTracked ? map.space(binding) : undefined)
  if (reachesFurther || table.hasTriggers) session.noteUnknownWrite()
}

function rowsById({ key }: Part, rows: ReadonlyArray<Row>): ReadonlyMap<Id, Row> {
  const byId = new Map<Id, Row>()
  for (const row of rows) byId.set(idInRow(key, row), row)
  return byId
}

function receive(change: Change, row: Row): void {
  change.returned = change.returned === undefined ? row : { ...change.returned, ...row }
  if (change.insertion !== undefined) change.insertion.returned = change.returned
}

export function sendBatch(session: Session, batch: Batch): Work<void> {
  const [{ kind, part, change }] = batch
  const { binding } = change
  const columns =
    kind === "delete"
      ? []
      : columnsOf(
          binding,
          part,
          batch.map(({ values }) => values)
        )
  const { cascadesDelete, cascadingColumns } = part.table
  const reachesFurther =
    kind === "delete"
      ? cascadesDelete
      : kind === "update" && columns.some(({ slot }) => cascadingColumns.includes(slot.column.name))
  const common = { part, size: batch.length, columns, wanted: returningOf(batch, columns) }
  const sent = kind === "insert" ? insert(session, batch, common) : changeStored(session, batch, common)
  return Effect.map(sent, () => noteWrite(session, binding, part, reachesFurther, true))
}

function insert(session: Session, batch: Batch, common: RowBatch): Work<void> {
  const [{ part, change }] = batch
  const { binding } = change
  const drawnKeys = change.insertion?.drawn === true && part.key.some((slot) => slot.column.computed)
  return Effect.map(
    session.dialect.writes.insert(common, { drawnKeys }, session.sender("transaction", binding)),
    (rows) => {
      if (rows.length !== batch.length) {
        const remedy = "A trigger or rule skipped rows, so they cannot be matched with their keys."
        throw unmappable(new Mismatch(`${batch.length} inserted rows`, `${rows.length}`, remedy), binding.model.name)
      }
      // The server returns rows in the order of insertion. Where the keys are known, they decide all the same.
      const byKey = batch.length > 1 && part.table.hasTriggers ? rowsById(part, rows) : undefined
      const keyed =
        byKey &&
        batch.map(({ values }) => knownTexts(part.key, values)).map((key) => key && byKey.get(idOfTexts(part.key, key)))
      const matched = keyed?.every((row) => row !== undefined) ? keyed : rows
      batch.forEach((write, index) => {
        receive(write.change, matched[index] as Row)
      })
    }
  )
}

/** What an earlier write of the same change returned is newer than the stored state. */
function textOf({ change }: Write, slot: Slot): string {
  const { returned, stored } = change
  const text =
    returned !== undefined && slot.alias in returned
      ? slot.rawText(returned[slot.alias])
      : stored && slot.textIn(stored)
  return text ?? ""
}

function changeStored(session: Session, batch: Batch, common: RowBatch): Work<void> {
  const [{ kind, part, change, raisesVersion }] = batch
  const { binding } = change
  const keys = batch.map((write): KeyTexts => binding.key.map((slot) => textOf(write, slot)))
  const slot = part === binding.parts[0] ? binding.version : undefined
  const version = slot && { slot, expected: batch.map((write) => textOf(write, slot)), raise: raisesVersion }
  const send = session.sender("transaction", binding)
  return Effect.map(
    session.dialect.writes[kind === "update" ? kind : "delete"]({ ...common, keys, version }, send),
    (rows) => {
      const byKey = batch.length === 1 ? undefined : rowsById(part, rows)
      if (rows.length > (byKey?.size ?? 1)) throw duplicateKey(binding)
      batch.forEach((write, index) => {
        const row = byKey === undefined ? rows[0] : byKey.get(idOfTexts(part.key, keys[index] as KeyTexts))
        if (row === undefined)
          throw staleCopy(binding, write.change.stored ?? entityOf(write.change, undefined, undefined))
        if (kind === "update") receive(write.change, row)
      })
    }
  )
}
