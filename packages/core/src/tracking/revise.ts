import { sameValue } from "../base/values.ts"
import { leafValue } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import { isRebuilt } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Values } from "./insertion.ts"
import { Forward, isSameValue, isUnknownYet } from "./insertion.ts"
import { wasOverwritten } from "./overwritten.ts"
import { missedWrite, rivalEdit } from "./refusals.ts"
import type { Proposal, Revision, Revisions, Version } from "./revision.ts"
import { isCountable, partOf, versionOf, withRevision } from "./revision.ts"
import type { Known } from "./unseen-writes.ts"
import { afterUnseenWrites } from "./unseen-writes.ts"

/** A row's revisions and staged values, while edits are laid over them. */
export interface Revised extends Known {
  revisions: Revisions
  assigned: Revisions
  /** An edit did more than repeat or agree with a value. */
  hasMoved: boolean
}

/** Accepts one edit of `copy`, column by column, or throws. `values` are its encoded columns. */
export function revise(
  row: Revised,
  binding: Binding,
  copy: Instance,
  edit: Proposal,
  values: Values,
  at: number
): void {
  const { field, given, before } = edit
  const shown = isUnknownYet(edit.value) ? undefined : edit.value
  for (const slot of binding.fieldSlots[field] as ReadonlyArray<Slot>) {
    const value = values[slot.position]
    if (value === undefined) continue
    const last = row.revisions[slot.columnId]
    const agrees = last !== undefined && isSameValue(slot, last.value, value)
    const follows = edit.seen === undefined && last !== undefined
    const part = partOf(shown, slot)
    const differsFromRow = row.stored !== undefined && !sameValue(part, leafValue(row.stored, slot.leaf))
    // What a rebuilt copy shows is itself an edit, where the row holds something else.
    const isNews = differsFromRow && !agrees && isRebuilt(copy) && !wasOverwritten(row.history, slot, part)
    const repeats = follows ? agrees : shown !== undefined && !isNews && sameValue(part, partOf(before, slot))
    const isIdle = repeats && edit.seen !== undefined && !(given instanceof Forward)
    const restores = repeats && differsFromRow
    // A time or count that `$onUpdate` keeps is repeated only by accident, as in a partial spread.
    const hasHook = slot.leaf.host?.onUpdate !== undefined || slot.leaf === binding.model.managed.updated
    const insists = edit.isNamed === true && !(hasHook && value !== null && isCountable({ binding, slot }))
    let next: Revision = {
      binding,
      field,
      slot,
      value,
      shown,
      given,
      repeats,
      restores,
      isIdle,
      overridesHook: insists && hasHook,
      at,
      flushedAt: undefined,
      storedAs: undefined
    }
    const isRival = last !== undefined && !hasSeen(last, next, edit, versionOf(binding, copy))
    if (isRival && !(agrees ? isHarmless(last, next) : mayOverwrite(last, next))) {
      throw rivalEdit(binding, copy, slot.leaf.path[0] as string)
    }
    // To overwrite another class's change is a change, even back to what the copy showed.
    if (isRival && !agrees) next = { ...next, repeats: false }
    const staged = row.assigned[slot.columnId]
    const isSaidAlready = isIdle && agrees && staged?.binding === binding
    if (isIdle && !isSaidAlready && !insists && wasOverwritten(row.history, slot, part)) continue
    const verdict = staged === undefined ? afterUnseenWrites(row, edit, next, last) : "accept"
    if (verdict === "refuse") throw missedWrite(binding, copy, slot.leaf.name)
    if (verdict === "ignore") continue
    const assignment = isSaidAlready ? { ...staged, shown } : inPlaceOf(staged, next)
    // Until a row's first flush, the two are usually alike, and one object serves as both.
    const staysAlike = row.assigned === row.revisions && assignment === next
    row.assigned = withRevision(row.assigned, slot, assignment)
    // The copies that have seen the last revision are still right.
    if (agrees && (isRival || repeats)) continue
    row.revisions = staysAlike ? row.assigned : withRevision(row.revisions, slot, next)
    row.hasMoved ||= !repeats || last !== undefined
  }
}

/** A column that a versioned class has edited is still written through that class, so that its check and rise are kept. */
function inPlaceOf(staged: Revision | undefined, next: Revision): Revision {
  if (staged?.binding.version === undefined || next.binding.version !== undefined) return next
  return { ...next, binding: staged.binding, field: staged.field, slot: staged.slot, shown: undefined }
}

function hasSeen(
  last: Revision,
  { slot, value, isIdle }: Revision,
  { seen, before, isDifference }: Proposal,
  version: Version | undefined
): boolean {
  // No copy could show a new row's key before that was known.
  if (isIdle && last.value instanceof Forward && !isSameValue(slot, last.value, value)) return false
  if (seen === undefined || seen[slot.columnId] === last) return true
  if (last.flushedAt !== undefined && version !== undefined && version >= last.flushedAt) return true
  return (
    last.repeats && !(isDifference && last.restores) && sameValue(partOf(last.shown, last.slot), partOf(before, slot))
  )
}

/** Two rivals that agree lose nothing, unless each counted from the same start, as two sales of `stock - 1` do. */
function isHarmless(last: Revision, next: Revision): boolean {
  const isSameObject = (a: unknown, b: unknown): boolean => a === b && typeof a === "object"
  return (
    next.repeats ||
    next.value === null ||
    !isCountable(next) ||
    isSameObject(last.given, next.given) ||
    isSameObject(partOf(last.given, last.slot), partOf(next.given, next.slot))
  )
}

/** Between two classes with no version, the last write to a column wins. A count would be lost by that. */
const mayOverwrite = (last: Revision, next: Revision): boolean =>
  last.binding.root.model !== next.binding.root.model && next.binding.version === undefined && !isCountable(next)
