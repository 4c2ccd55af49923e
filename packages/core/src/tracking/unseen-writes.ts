// A write by filter, a trigger or a cascade leaves no revision. So there alone, an edit is judged by whether its copy shows
// what the row holds.

import { sameValue } from "../base/values.ts"
import { leafValue } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import type { History } from "./ledger.ts"
import type { Observed, SideEffects } from "./overwritten.ts"
import { wasOverwritten } from "./overwritten.ts"
import type { Proposal, Revision } from "./revision.ts"
import { isCountable, numbers, partOf } from "./revision.ts"

/** What the unit knows of a row. */
export interface Known {
  readonly history: History
  /** If the unit has read it. */
  readonly stored: Instance | undefined
  readonly observed: Observed | undefined
  readonly sideEffects: SideEffects
  readonly setByFilter: ReadonlySet<string> | undefined
}

/** `next` is what the edit would make of one column, and `last` the unit's last revision of that. */
export function afterUnseenWrites(
  { stored, history, observed, sideEffects, setByFilter }: Known,
  edit: Proposal,
  next: Revision,
  last: Revision | undefined
): "accept" | "ignore" | "refuse" {
  if (stored === undefined || edit.seen === undefined) return "accept"
  const { binding, slot } = next
  const before = partOf(edit.before, slot)
  const value = partOf(next.shown, slot)
  const now = leafValue(stored, slot.leaf)
  // `xmin` stays the same throughout a transaction, so it does not show the user's own SQL either.
  const isXmin = binding.version?.column.isSystem === true
  const mayHideSql = isXmin && sideEffects.sqlAt > 0 && (history.writtenAt > 0 || !edit.isDifference)
  const isFiltered = mayHideSql || setByFilter?.has(slot.columnId) === true
  const isInDoubt = observed?.hasGaps === true && sideEffects.seemToReach(binding, slot)
  const counts = numbers.includes(slot.column.type.family) && isCountable(next)
  if (edit.isDifference) {
    // Nothing tells when a rebuilt copy was made, unless a version does.
    const isDated = binding.version !== undefined && !isXmin
    const mayBeOlder = (isFiltered && !isDated) || (isInDoubt && counts) || wasOverwritten(observed, slot, value)
    return mayBeOlder && !sameValue(value, now) ? "refuse" : "accept"
  }
  const isAsWritten =
    last?.storedAs !== undefined &&
    sameValue(before, partOf(last.shown, last.slot)) &&
    sameValue(leafValue(last.storedAs, last.slot.leaf), now)
  if (sameValue(before, now) || isAsWritten) return "accept"
  if (isFiltered && (!sameValue(value, now) || isCountable(next))) return "refuse"
  const mayBeTriggered = isInDoubt || observed?.overwritten?.[slot.columnId] !== undefined
  if (mayBeTriggered && next.isIdle && !edit.isNamed) return isInDoubt ? "refuse" : "ignore"
  return counts && (mayBeTriggered || (!next.isIdle && wasOverwritten(history, slot, before))) ? "refuse" : "accept"
}
