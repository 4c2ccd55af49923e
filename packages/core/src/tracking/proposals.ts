import { sameValue } from "../base/values.ts"
import type { Field } from "../entity/fields.ts"
import { leafValue } from "../entity/fields.ts"
import type { Edits, Instance } from "../entity/instance.ts"
import { editsOf, isRebuilt, originOf } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { sameField } from "./identity-map.ts"
import { Forward, followed } from "./insertion.ts"
import type { History } from "./ledger.ts"
import { wasOverwritten } from "./overwritten.ts"
import type { Proposal, Revisions } from "./revision.ts"
import { partOf, stampOf, versionOf } from "./revision.ts"
import type { Entry } from "./space.ts"
import type { Tracker } from "./staging.ts"

/** For an edit that a later one of its chain replaced. It is not applied again, and has seen no more than its copy had. */
const overtaken: Revisions = {}

/** The edits of a copy that the unit has not applied yet. `entry` is its row, if that has been read. */
export function proposalsOf(
  tracker: Tracker,
  binding: Binding,
  copy: Instance,
  history: History,
  entry: Entry | undefined
): Array<Proposal> {
  const { map, staging } = tracker
  const origin = originOf(copy)
  const edits = editsOf(copy)
  const savedBefore = bringsEdits(tracker, origin) ? staging.applied(origin) : undefined
  const comparedWith = isRebuilt(origin) && savedBefore === undefined && entry ? map.current(entry) : undefined
  const inDoubt = savedBefore === undefined ? editsInDoubt(tracker, origin) : undefined
  const seen = savedBefore ?? map.seenBy(origin).revisions
  const proposals: Array<Proposal> = []
  const { fields } = binding.model
  for (let field = 0; field < fields.length; field++) {
    const { name } = fields[field] as Field
    const edit = edits[field]
    if (edit === undefined) {
      const isEdited =
        comparedWith === undefined
          ? inDoubt !== undefined && isAmong(inDoubt, binding, field)
          : isEditedIn(binding, field, copy, comparedWith, history)
      const before = (comparedWith === undefined ? copy : (entry as Entry).stored)[name]
      if (isEdited)
        proposals.push({
          field,
          value: copy[name],
          given: undefined,
          before,
          seen,
          isDifference: comparedWith !== undefined
        })
      continue
    }
    if (staging.applied(edit) !== undefined) continue
    let saved = edit.previous
    while (saved !== undefined && staging.applied(saved) === undefined) saved = saved.previous
    let applied = saved
    while (applied !== undefined && (staging.applied(applied) ?? overtaken) === overtaken) applied = applied.previous
    proposals.push({
      field,
      value: edit.value,
      given: edit.given,
      isNamed: !edit.isSpread,
      before: saved === undefined ? origin[name] : saved.value,
      seen: applied === undefined ? seen : staging.applied(applied)
    })
  }
  return proposals
}

const isAmong = (revisions: Revisions, { fieldSlots }: Binding, field: number): boolean =>
  fieldSlots[field]?.some(({ columnId }) => revisions[columnId]?.shown !== undefined) === true

/** A rebuilt copy does not know what was edited in it, so every field that differs counts. */
function isEditedIn(binding: Binding, field: number, copy: Instance, row: Instance, history: History): boolean {
  const slots = binding.fieldSlots[field] as ReadonlyArray<Slot>
  if (binding.model.isFixed(binding.model.fields[field] as Field)) return false
  // The row cannot show a new row's key yet, and no copy can have it.
  if (slots.some(({ columnId }) => followed(history.stamp.revisions[columnId]?.value) instanceof Forward)) return true
  if (sameField(binding, field, copy, row)) return false
  // It may only be older than what a trigger or hook did in one of the unit's own flushes.
  const isOlder = binding.version === undefined || versionOf(binding, copy) !== versionOf(binding, row)
  return slots.some((slot) => {
    const value = leafValue(copy, slot.leaf)
    if (slot.column.computed || sameValue(value, leafValue(row, slot.leaf))) return false
    const isUnedited = history.stamp.revisions[slot.columnId]?.isIdle ?? true
    return !(isOlder && isUnedited && wasOverwritten(history, slot, value))
  })
}

/**
 * A copy that a unit gave has no edits, because that unit stores them. If it is not known to have done so, as when it
 * joined the user's transaction, to save the copy is to ask for them again.
 */
export function editsInDoubt({ level }: Tracker, origin: Instance): Revisions | undefined {
  const { mark, inDoubt } = stampOf(origin)
  return mark?.unit === level.mark.unit ? undefined : inDoubt
}

/** Whether an entity that no `with` has made still asks for something. */
const bringsEdits = (tracker: Tracker, origin: Instance): boolean =>
  isRebuilt(origin) || editsInDoubt(tracker, origin) !== undefined

/** Notes that the edits of a copy which the user holds are now in `revisions`, so that they do not apply twice. */
export function noteApplied(
  tracker: Tracker,
  binding: Binding,
  saved: Instance,
  named: Edits,
  accepted: ReadonlyArray<Proposal>,
  revisions: Revisions
): void {
  const { staging } = tracker
  const origin = originOf(saved)
  if (bringsEdits(tracker, origin) && staging.applied(origin) === undefined)
    staging.noteApplied(origin, {
      mark: tracker.level.mark,
      revisions: seenByOrigin(binding, origin, accepted, revisions)
    })
  const edits = editsOf(saved)
  const applied = { mark: tracker.level.mark, revisions }
  for (let field = 0; field < edits.length; field++) {
    for (let edit = edits[field]; edit !== undefined && staging.applied(edit) === undefined; edit = edit.previous) {
      staging.noteApplied(edit, edit === named[field] ? applied : { ...applied, revisions: overtaken })
    }
  }
}

/** The row is now as the origin shows it, but for the fields that were edited on top of that. */
function seenByOrigin(
  binding: Binding,
  origin: Instance,
  accepted: ReadonlyArray<Proposal>,
  revisions: Revisions
): Revisions {
  const shown = binding.pick(origin)
  const edited = accepted.flatMap(({ field, value }) =>
    (binding.fieldSlots[field] ?? []).filter((slot) => !sameValue(partOf(value, slot), partOf(shown[field], slot)))
  )
  return { ...revisions, ...Object.fromEntries(edited.map(({ columnId }) => [columnId, undefined])) }
}

/** For a copy that a link or an upsert has just made. */
export const editsMadeIn = (copy: Instance): Array<Proposal> =>
  editsOf(copy).flatMap((edit, field) =>
    edit === undefined
      ? []
      : { field, value: edit.value, given: edit.given, isNamed: true, before: undefined, seen: undefined }
  )
