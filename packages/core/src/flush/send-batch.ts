import * as Effect from "effect/Effect"
import type { LinkRemoval } from "../base/batch.ts"
import type { WriteKind } from "../base/catalog.ts"
import { mayBeFilled } from "../base/catalog.ts"
import type { Failure, Work } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idInRow, idOfTexts } from "../base/mapped.ts"
import { Mismatch } from "../base/mismatch.ts"
import { HostExpression } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import { invalid } from "../entity/instance.ts"
import type { Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { duplicateKey } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { settled } from "../tracking/encode.ts"
import { Forward, idOfValues, knownTexts, valuesAt } from "../tracking/insertion.ts"
import { staleCopy } from "../tracking/refusals.ts"
import { isBlind } from "./read-back.ts"
import { sendUnlink, sendWrite } from "./send-write.ts"
import { entityOf } from "./settle.ts"
import type { TableWrite, WrittenColumn } from "./table-write.ts"
import { raiseOf } from "./table-write.ts"
import type { Batch, RowChange, Write } from "./write.ts"
import { needsLiveRow } from "./write.ts"

type BatchValue = string | null | undefined | HostExpression

/** Only the columns that some row writes. */
function columnsOf(batch: Batch, parts: ReadonlyArray<Part>): ReadonlyArray<WrittenColumn> {
  const [{ part: first }] = batch
  const slots =
    parts.length === 1
      ? first.slots
      : [...new Map(parts.flatMap(({ slots }) => slots.map((slot) => [slot.column, slot] as const))).values()]
  const columns: Array<WrittenColumn> = []
  for (const slot of slots) {
    const values = parts.length === 1 ? valuesOf(batch, slot) : valuesAcross(batch, parts, slot)
    const sample = values?.find((value) => value !== undefined)
    if (values === undefined || sample === undefined) continue
    const isShared =
      sample instanceof HostExpression &&
      values.every((value) => value instanceof HostExpression && value.key === sample.key)
    columns.push({ slot, values: isShared ? sample : values })
  }
  return columns
}

function cellOf(write: Write, slot: Slot): BatchValue {
  const value = write.values[slot.position]
  return (value instanceof Forward ? settled(write.change.binding, slot, value) : value) as BatchValue
}

/** Undefined if no row writes the column. */
const valuesOf = (batch: Batch, slot: Slot): Array<BatchValue> | undefined =>
  batch.some(({ values }) => values[slot.position] !== undefined)
    ? batch.map((write) => cellOf(write, slot))
    : undefined

/** For subclasses, each of which has its own slot for the column, or none. */
function valuesAcross(batch: Batch, parts: ReadonlyArray<Part>, { column }: Slot): Array<BatchValue> {
  const own = new Map(parts.map((part) => [part, part.slots.find((slot) => slot.column === column)]))
  return batch.map((write) => {
    const slot = own.get(write.part)
    return slot && cellOf(write, slot)
  })
}

/**
 * Without triggers, a column that is left alone or stores its text as it is need not be sent back. A partition can gain
 * a trigger unnoticed.
 */
function wantedOf(batch: Batch, part: Part, columns: ReadonlyArray<WrittenColumn>): ReadonlyArray<Slot> {
  const [{ kind, change, raisesVersion }] = batch
  const { key, version } = change.binding
  if (kind === "delete") return part.key
  const isOnlyWrite =
    (kind === "insert" || raisesVersion) &&
    change.unlessExisting === undefined &&
    batch.every(
      ({ change: it }) =>
        it.binding.parts.length === 1 && it.returned === undefined && !it.isStale && it.after === undefined
    )
  if (!isOnlyWrite || part.table.hasTriggers || part.table.bases.length > 1 || part.table.isView) return part.slots
  return part.slots.filter((slot) => {
    if (slot === version || key.includes(slot) || slot.column.computed || slot.leaf.path.length > 1) return true
    const values = columns.find((it) => it.slot.column === slot.column)?.values
    if (values === undefined) return kind === "insert"
    if (slot.echo === undefined || values instanceof HostExpression) return true
    return (
      kind === "insert" &&
      values.some((value) => (value === undefined ? mayBeFilled(slot.column) : value instanceof HostExpression))
    )
  })
}

function rowsById({ key }: Part, rows: ReadonlyArray<Row>): ReadonlyMap<Id, Row> {
  const byId = new Map<Id, Row>()
  for (const row of rows) byId.set(idInRow(key, row), row)
  return byId
}

function receive(change: RowChange, row: Row): void {
  change.returned = change.returned === undefined ? row : { ...change.returned, ...row }
  if (change.insertion !== undefined) change.insertion.returned = change.returned
}

/** Gives the rows that belong to no one write: removed links, and those of an insert that skips existing rows. */
export function sendBatch(session: Session, batch: Batch, checkPlan: () => void): Work<ReadonlyArray<Row>> {
  const [{ kind, change, links }] = batch
  if (kind === "unlink") return sendUnlink(session, change.binding, links as LinkRemoval)
  const write = tableWriteOf(batch, checkPlan)
  if (write.unlessExisting !== undefined) {
    batch.forEach(checkSharedValues)
    if (batch.length === 1 || !isBlind(write)) return sendWrite(session, write)
    // With no rows given back, only the count tells which were new.
    const each = Effect.forEach(batch, (row) => sendWrite(session, tableWriteOf([row], checkPlan)))
    return Effect.map(each, (lists) => lists.flat())
  }
  return Effect.map(sendWrite(session, write), (rows) => {
    receiveRows(batch, write, rows)
    return []
  })
}

/** For any batch but one of removed links. */
export function tableWriteOf(batch: Batch, checkPlan: () => void): TableWrite {
  const [{ part: first, change, raisesVersion }] = batch
  const kind = batch[0].kind as WriteKind
  const { binding, unlessExisting, partialIndex } = change
  const parts = batch.every(({ part }) => part === first) ? [first] : [...new Set(batch.map(({ part }) => part))]
  // Subclasses that share a table share their insert.
  const part = parts.length === 1 ? first : { ...first, slots: [...new Set(parts.flatMap(({ slots }) => slots))] }
  const columns = kind === "delete" ? [] : columnsOf(batch, parts)
  const slot = kind !== "insert" && first === binding.parts[0] ? binding.version : undefined
  const keyOf = ({ change: it }: Write): KeyTexts =>
    binding.key.map((slot) => (it.stored === undefined ? returnedText(it, slot) : slot.textIn(it.stored)) ?? "")
  return {
    kind,
    binding,
    part,
    size: batch.length,
    columns,
    wanted: wantedOf(batch, part, columns),
    keys: kind === "insert" ? [] : batch.map(keyOf),
    version: slot && {
      slot,
      expected: batch.map(({ change: it }) => returnedText(it, slot) ?? String(it.claim?.version))
    },
    raise: slot !== undefined && raisesVersion ? raiseOf(binding) : undefined,
    isLive: needsLiveRow(batch[0]),
    unlessExisting,
    partialIndex,
    checkPlan
  }
}

function checkSharedValues({ change: { binding, mustEqual = [] }, values }: Write): void {
  for (const [slot, other] of mustEqual) {
    if (idOfValues([slot], [other]) === idOfValues([slot], [values[slot.position]])) continue
    throw invalid(
      binding.model,
      new Mismatch("one value for both ends of a link", "two").at(slot.leaf.name, slot.column.name)
    )
  }
}

/** What an earlier write of the row returned is newer than what was staged. */
function returnedText(change: RowChange | undefined, like: Slot): string | null | undefined {
  if (change === undefined) return undefined
  const slot = change.returned && change.binding.slotLike(like)
  const raw = slot && change.returned?.[slot.alias]
  return slot === undefined || raw === undefined ? returnedText(change.after, like) : slot.rawText(raw)
}

/** Hands each row to its write. A stored row that is missing has been changed or removed by someone else. */
export function receiveRows(batch: Batch, { kind, binding, keys }: TableWrite, rows: ReadonlyArray<Row>): void {
  if (kind === "insert") {
    receiveInserted(batch, rows)
    return
  }
  const [{ part }] = batch
  const byKey = batch.length === 1 ? undefined : rowsById(part, rows)
  if (rows.length > (byKey?.size ?? 1)) throw duplicateKey(binding)
  batch.forEach((write, index) => {
    const row = byKey === undefined ? rows[0] : byKey.get(idOfTexts(part.key, keys[index] as KeyTexts))
    if (row === undefined) throw conflictAt(write)
    if (kind === "update") receive(write.change, row)
  })
}

export const conflictAt = ({ change }: Write): Failure =>
  staleCopy(change.binding, change.stored ?? entityOf(change, undefined))

function receiveInserted(batch: Batch, rows: ReadonlyArray<Row>): void {
  const [{ part }] = batch
  // Where a trigger may have reordered the rows and the keys are known, those decide.
  const byKey = batch.length > 1 && part.table.hasTriggers ? rowsById(part, rows) : undefined
  const keyed =
    byKey &&
    batch
      .map(({ values }) => knownTexts(valuesAt(part.key, values)))
      .map((key) => key && byKey.get(idOfTexts(part.key, key)))
  const matched = keyed?.every((row) => row !== undefined) ? keyed : rows
  batch.forEach((write, index) => {
    receive(write.change, matched[index] as Row)
  })
}
