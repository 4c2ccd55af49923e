import type { Id } from "../base/mapped.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import { isMutable, sameValue } from "../base/values.ts"
import type { Field } from "../entity/fields.ts"
import { leafValue } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { fieldReader } from "../mapping/field-reader.ts"
import { ownSlotsOf } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Departure, Value } from "./insertion.ts"
import { followed, isText } from "./insertion.ts"
import type { Revision, Revisions, Version } from "./revision.ts"
import { partOf } from "./revision.ts"

/** One class through which a row is staged. */
export interface Claim {
  readonly binding: Binding
  /** The row's id in that class's space. */
  readonly id: Id
  /** The row as a copy showed it. It may order the writes, but proves nothing about what is stored. */
  readonly basis: Instance
  /** The version that the write must find. */
  readonly version: Version | undefined
}

/** What is staged for one stored row. It is replaced, never altered, so that a refused operation can put it back. */
export interface Draft {
  readonly stagedAt: number
  readonly claims: ReadonlyArray<Claim>
  /** The last value given to each column. */
  readonly assigned: Revisions
  readonly departures: ReadonlyArray<Departure>
  readonly removal: { readonly binding: Binding; readonly at: number; readonly isSoft: boolean } | undefined
  /** The class whose version is to move on, even if nothing changes. */
  readonly touchedBy: Binding | undefined
  /** What the operation that made this draft gave the user. */
  copy: Instance | undefined
}

export const assignmentsOf = ({ assigned }: Draft): ReadonlyArray<Revision> =>
  Object.values(assigned) as Array<Revision>

/** A column's value once the draft is written. */
export function valueAfter(draft: Draft | undefined, slot: Slot, stored: Instance): Value {
  const assignment = draft?.assigned[slot.columnId]
  return assignment === undefined ? slot.textIn(stored) : assignment.value
}

/** When one of the columns was last given a value, or 0. With `stored`, a patch that only repeats that does not count. */
export const assignedAt = (draft: Draft | undefined, slots: ReadonlyArray<Slot>, stored?: Instance): number =>
  Math.max(
    0,
    ...slots.map((slot) => {
      const it = draft?.assigned[slot.columnId]
      if (it === undefined) return 0
      const isIncidental = stored !== undefined && (it.isIdle || !ownSlotsOf(slots).includes(slot))
      return isIncidental && it.value === slot.textIn(stored) ? 0 : it.at
    })
  )

/** The one test for "no change". */
export function isHeldBy(stored: Instance, { slot, value, shown }: Revision): boolean {
  const text = followed(value)
  if (!isText(text)) return false
  // An encoding that adds a salt gives another text each time. A Date may have been changed since it was encoded.
  if (shown !== undefined && !isMutable(shown) && sameValue(partOf(shown, slot), leafValue(stored, slot.leaf)))
    return true
  try {
    return slot.isSame(text, slot.textIn(stored))
  } catch (error) {
    // A stored value that cannot be written is not the one that can.
    if (error instanceof Mismatch) return false
    throw error
  }
}

/** The field values of `base` with the draft laid over them. Undefined if they would show nothing new. */
export function overlaid(binding: Binding, base: Instance, draft: Draft): Array<unknown> | undefined {
  const values = binding.pick(base)
  const assignments = assignmentsOf(draft)
  let differs = false
  for (const it of assignments) {
    if (!isShownBy(binding, it)) continue
    differs ||= !showsField(binding, base, it.field, it.shown)
    values[it.field] = it.shown
  }
  for (const it of assignments) {
    const slot = isShownBy(binding, it) ? undefined : binding.slotLike(it.slot)
    const field = slot && binding.model.positions.get(slot.leaf.path[0] as string)
    const value = field === undefined ? undefined : fromTexts(binding, field, base, draft)
    if (field === undefined || value === undefined) continue
    differs ||= !showsField(binding, base, field, value)
    values[field] = value
  }
  return differs ? values : undefined
}

const isShownBy = (binding: Binding, it: Revision): boolean => it.binding === binding && it.shown !== undefined

const showsField = ({ model }: Binding, entity: Instance, field: number, value: unknown): boolean =>
  sameValue(value, entity[(model.fields[field] as Field).name])

/** For a column that another class, or a new row, has given its value. Undefined while that is not known. */
function fromTexts(binding: Binding, field: number, base: Instance, draft: Draft): unknown {
  const row: Row = {}
  for (const slot of binding.fieldSlots[field] ?? []) {
    const text = followed(valueAfter(draft, slot, base))
    if (!isText(text)) return undefined
    row[slot.alias] = text
  }
  const read = fieldReader(binding.model.fields[field] as Field, (leaf) => {
    const { alias, column, parse } = binding.slotOf(leaf)
    return { key: alias, column: column.name, read: parse }
  })
  try {
    return read(row)
  } catch (error) {
    throw unmappable(error, binding.model.name)
  }
}

/** Whether two classes stage the row, and one of them has `softDelete`. Only a flush shows whether it is then there for each. */
export const mixesDeletion = (draft: Draft | undefined, { root, deleted }: Binding): boolean =>
  draft?.claims.some(
    ({ binding }) => binding.root.model !== root.model && (deleted ?? binding.deleted) !== undefined
  ) === true
