// To lock a row and then update it takes two statements. For one row of a plain table the database can do both at once,
// and the unit then stages the change as usual, and settles it with the row that it already has.

import * as Effect from "effect/Effect"
import type { MatchedWrite } from "../base/batch.ts"
import { isPlainTable, uniqueAmong } from "../base/catalog.ts"
import { catchThrown, type Work } from "../base/failure.ts"
import type { KeyTexts } from "../base/mapped.ts"
import type { Row } from "../base/values.ts"
import { flushWith } from "../flush/flush.ts"
import { noteEffects } from "../flush/send-write.ts"
import { settleChanges } from "../flush/settle.ts"
import { raiseOf } from "../flush/table-write.ts"
import type { RowChange } from "../flush/write.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { trackRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Values } from "../tracking/insertion.ts"
import type { Entry } from "../tracking/space.ts"

export interface Found {
  readonly entry: Entry | undefined
  /** The row after the update, if there was one. */
  readonly written: Row | undefined
}

/** Undefined where the two steps must be taken apart. */
export function updateFound(
  session: Session,
  binding: Binding,
  slots: ReadonlyArray<Slot>,
  key: KeyTexts,
  values: Values
): Work<Found> | undefined {
  const write = canWriteUnread(session, binding, slots) ? matchedWrite(session, binding, values) : undefined
  const sent =
    write && session.dialect.writes.updateFound({ ...write, slots, key }, session.sender("transaction", binding))
  if (sent === undefined) return undefined
  const tracked = Effect.flatMap(sent, ([before, written]) => {
    const found = Effect.sync(() => ({
      entry: before && trackRows(session, binding, [before], session.map.tick())[0],
      written
    }))
    if (before === undefined || written === undefined) return found
    return Effect.tapError(catchThrown(found), () => session.atomically(putBack(session, binding, before, written)))
  })
  // An interrupted statement may still write.
  const { level } = session
  return Effect.onInterrupt(tracked, () =>
    Effect.sync(() => {
      level.doom ??= { cause: new Error("An upsert was interrupted.") }
    })
  )
}

/** A row that cannot be read must not be written, and the unit may go on after that error. */
function putBack(session: Session, binding: Binding, before: Row, written: Row): Work<unknown> {
  const [part] = binding.parts
  const textOf = (slot: Slot): string | null => slot.rawText(before[slot.alias])
  const changed = part.slots.filter((slot) => !slot.column.computed && before[slot.alias] !== written[slot.alias])
  const columns = changed.map((slot) => ({ slot, values: [textOf(slot)] }))
  const keys = [part.key.map(textOf) as KeyTexts]
  const batch = { part, size: 1, columns, wanted: [], keys, version: undefined, raise: undefined, where: undefined }
  return session.dialect.writes.update(batch, session.sender("transaction", binding))
}

function canWriteUnread({ connection }: Session, binding: Binding, slots: ReadonlyArray<Slot>): boolean {
  const [{ table }] = binding.parts
  const isAlone = binding.root.members.length === 1 && connection.store.isTransparent
  // A host's hook must run only for a row that does change.
  const hasHooks = binding.slots.some(({ leaf }) => leaf.host?.onUpdate !== undefined)
  const isOneRow = [slots, binding.key].every((it) => uniqueAmong(table, it) !== undefined)
  return isAlone && !hasHooks && isOneRow && isPlainTable(table) && table.canUpdate
}

function matchedWrite(
  { scope }: Session,
  binding: Binding,
  given: Values
): Omit<MatchedWrite, "slots" | "key"> | undefined {
  const { model, deleted, version } = binding
  const [part] = binding.parts
  const updated = binding.slots.find(({ leaf }) => leaf === model.managed.updated)
  // What a given version or time of update means depends on the stored one.
  if ([version, updated].some((slot) => slot !== undefined && given[slot.position] !== undefined)) return undefined
  const values: Array<MatchedWrite["values"][number]> = []
  for (const slot of binding.slots) {
    const text = given[slot.position]
    if (text === undefined || model.isFixed(slot.leaf) || slot.column.computed) continue
    const isComparable =
      slot.leaf.path.length === 1 && slot.keepsText && !part.table.cascadingColumns.includes(slot.column.name)
    if (!isComparable || (text !== null && typeof text !== "string")) return undefined
    values.push({ slot, text, form: slot.cell.form })
  }
  if (values.length === 0) return undefined
  return {
    part,
    where: scope.filterOf(binding),
    onlyIf: deleted && { kind: "null", slot: deleted },
    values,
    stamp: updated === undefined || updated === version ? undefined : { slot: updated, text: updated.now() },
    raise: raiseOf(binding)
  }
}

/** Takes the place of the flush that follows the staging of that update. */
export function settleFound(session: Session, binding: Binding, written: Row | undefined): Work<unknown> {
  if (written === undefined) return flushWith(session, { isJustRead: true })
  const writtenAt = session.map.tick()
  noteEffects(session, { kind: "update", binding, part: binding.parts[0], columns: [] })
  let isSettled = false
  const shortcut = (changes: ReadonlyArray<RowChange>): Work<boolean> => {
    isSettled = true
    for (const change of changes) change.returned = written
    settleChanges(session, changes, writtenAt)
    return Effect.succeed(true)
  }
  return Effect.map(flushWith(session, { shortcut, isJustRead: true }), () => {
    if (isSettled) return
    // The database saw a difference that the field cannot show, such as a digit too many in a JSON number.
    session.noteUnknownWrite()
    trackRows(session, binding, [written], session.map.tick())
  })
}
