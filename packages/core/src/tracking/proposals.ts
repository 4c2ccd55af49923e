import { sameValue } from "../base/values.ts"
import type { Field } from "../entity/fields.ts"
import { leafValue } from "../entity/fields.ts"
import type { Edit, Edits, Instance } from "../entity/instance.ts"
import { editsOf, isRebuilt, originOf } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { sameField } from "./identity-map.ts"
import type { History } from "./ledger.ts"
import type { Proposal } from "./revise.ts"
import type { Revision, Revisions } from "./revision.ts"
import { noRevisions, stampOf, versionOf } from "./revision.ts"
import type { Tracker } from "./staging.ts"

/** The edits of a copy that the unit has not applied yet. `row` is the row as the unit shows it, for a rebuilt copy. */
export function proposalsOf(
  { map, staging }: Tracker,
  binding: Binding,
  copy: Instance,
  history: History,
  row: Instance | undefined
): Array<Proposal> {
  const origin = originOf(copy)
  const edits = editsOf(copy)
  const savedBefore = isRebuilt(origin) ? staging.applied(origin) : undefined
  const comparedWith = isRebuilt(origin) && savedBefore === undefined ? row : undefined
  const seen = savedBefore ?? map.seenBy(origin).revisions
  const proposals: Array<Proposal> = []
  const { fields } = binding.model
  for (let field = 0; field < fields.length; field++) {
    const { name } = fields[field] as Field
    const edit = edits[field]
    if (edit === undefined) {
      if (comparedWith === undefined || !isEditedIn(binding, field, copy, comparedWith, history)) continue
      proposals.push({ field, value: copy[name], given: undefined, before: comparedWith[name], seen })
      continue
    }
    let applied: Edit | undefined = edit
    while (applied !== undefined && staging.applied(applied) === undefined) applied = applied.previous
    if (applied === edit) continue
    proposals.push({
      field,
      value: edit.value,
      given: edit.given,
      before: applied === undefined ? origin[name] : applied.value,
      seen: applied === undefined ? seen : staging.applied(applied)
    })
  }
  return proposals
}

/** A rebuilt copy does not know what was edited in it, so every field that differs counts. */
function isEditedIn(binding: Binding, field: number, copy: Instance, row: Instance, history: History): boolean {
  const slots = binding.fieldSlots[field] as ReadonlyArray<Slot>
  if (binding.model.isFixed(binding.model.fields[field] as Field) || sameField(binding, field, copy, row)) return false
  // It may only be older than what a trigger or hook did in one of the unit's own flushes.
  const isOlder = binding.version === undefined || versionOf(binding, copy) !== versionOf(binding, row)
  const overwritten = (isOlder && history.overwritten) || {}
  return slots.some(({ column, columnId, leaf }) => {
    if (column.computed) return false
    const wasFilled = columnId in overwritten && history.stamp.revisions[columnId] === undefined
    return !sameValue(leafValue(copy, leaf), wasFilled ? overwritten[columnId] : leafValue(row, leaf))
  })
}

/**
 * A copy that a unit gave has no edits, because that unit stores them. If it is not known to have done so, as when it
 * joined the user's transaction, to save the copy is to ask for them again.
 */
export function editsInDoubt({ level }: Tracker, binding: Binding, copy: Instance): Array<Proposal> {
  const { mark, revisions } = stampOf(copy)
  if (mark === undefined || mark.unit === level.mark.unit || mark.isCommitted) return []
  const made = (Object.values(revisions) as Array<Revision>).filter(
    (it) => it.binding.model === binding.model && it.shown !== undefined
  )
  return [...new Set(made.map(({ field }) => field))].map((field) => {
    const value = copy[(binding.model.fields[field] as Field).name]
    return { field, value, given: undefined, before: value, seen: noRevisions }
  })
}

/** Notes that the edits of a copy which the user holds are now in `revisions`, so that they do not apply twice. */
export function noteApplied(
  { staging }: Tracker,
  binding: Binding,
  saved: Instance,
  named: Edits,
  revisions: Revisions
): void {
  const origin = originOf(saved)
  if (isRebuilt(origin) && staging.applied(origin) === undefined) {
    // The row is now as the rebuilt copy shows it, but for the fields that were edited on top of that.
    const edited = named.flatMap((edit, field) => (edit === undefined ? [] : (binding.fieldSlots[field] ?? [])))
    staging.noteApplied(origin, {
      ...revisions,
      ...Object.fromEntries(edited.map(({ columnId }) => [columnId, undefined]))
    })
  }
  editsOf(saved).forEach((last, field) => {
    for (let edit = last; edit !== undefined && staging.applied(edit) === undefined; edit = edit.previous) {
      // An edit that a later one replaced has been overtaken, and nothing can go on from it.
      staging.noteApplied(edit, edit === named[field] ? revisions : noRevisions)
    }
  })
}
