import { VersionConflict } from "../base/errors.ts"
import { placed } from "../base/mismatch.ts"
import { isAsRead, isMutable, type Row, sameValue } from "../base/values.ts"
import { leafValue } from "../entity/fields.ts"
import { type Edit, type Edits, editsOf, Instance, keyOf, makerOf, originOf, refused } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { encodeField } from "./encode.ts"
import { type Entry, sameField } from "./identity-map.ts"
import { Forward, type Value } from "./insertion.ts"
import type { Staged, Staging } from "./staging.ts"

export const versionOf = ({ model }: Binding, entity: Instance): number | bigint | undefined =>
  model.version && (entity[model.version.name] as number | bigint)

export function conflict(binding: Binding, entity: Instance, problem: string, retryable = true): VersionConflict {
  const { model } = binding
  const key = keyOf(model, entity)
  const message = `${model.name} ${describeKey(binding, entity)} ${problem}`
  return new VersionConflict({
    entity: model.name,
    key,
    expectedVersion: versionOf(binding, entity),
    retryable,
    message
  })
}

export const describeKey = ({ key }: Binding, entity: object): string =>
  key.map((slot) => slot.textIn(entity)).join(", ")

export const staleCopy = (binding: Binding, entity: Instance): VersionConflict =>
  conflict(
    binding,
    entity,
    "was changed or removed since it was read. Read it again and repeat the change, or use `retry`."
  )

/** Whether the copy stems from the row as the unit knows it, or from an earlier state that only the unit changed. */
export function isOfKnownVersion(binding: Binding, entry: Entry, copy: Instance): boolean {
  const version = versionOf(binding, copy)
  const stored = versionOf(binding, entry.stored)
  if (version === undefined || stored === undefined || version === stored) return true
  const history = entry.space.histories.get(entry.id)
  return history?.version === stored && version >= (history.firstVersion as number) && version < stored
}

const descendsFrom = (edit: Edit | undefined, ancestor: Edit): boolean => {
  for (let at = edit; at !== undefined; at = at.previous) if (at === ancestor) return true
  return false
}

/** A rebuilt copy does not know what was changed in it, so every field that differs counts as an edit. */
function editsByComparison(binding: Binding, entry: Entry, copy: Instance): Edits {
  const named = editsOf(copy)
  return binding.model.fields.map((field, position) => {
    const isOwnedByDatabase =
      binding.model.isFixed(field) || binding.fieldSlots[position]?.every((slot) => slot.column.computed)
    if (named[position] !== undefined || isOwnedByDatabase) return named[position]
    return sameField(binding, position, copy, entry.current) ? undefined : { previous: undefined }
  })
}

/**
 * Lays a copy's edits over what the unit already holds for the row, and gives the new staged state. `forwards` are
 * fields, by position, whose values a new row will supply.
 */
export function merge(
  binding: Binding,
  entry: Entry,
  copy: Instance,
  staging: Staging,
  forwards: ReadonlyArray<Forward | undefined> = []
): Staged | undefined {
  const { model } = binding
  const { staged, stored, current } = entry
  const origin = originOf(copy)
  const isRebuilt = Instance.traceOf(origin)?.kind === "rebuilt"
  const incoming = isRebuilt ? editsByComparison(binding, entry, copy) : editsOf(copy)
  const flushed = entry.space.histories.get(entry.id)?.edits
  const edits = staged === undefined ? new Array<Edit | undefined>(model.fields.length) : [...staged.edits]
  const values = staged === undefined ? new Array<Value>(binding.slots.length).fill(undefined) : [...staged.values]
  const taken: Array<number> = []

  for (let position = 0; position < model.fields.length; position++) {
    const forward = forwards[position]
    const edit = forward === undefined ? incoming[position] : { previous: incoming[position] }
    const last = edits[position] ?? flushed?.[position]
    if (edit === undefined || edit === last) continue
    const name = model.fields[position]?.name as string
    const slots = binding.fieldSlots[position] as ReadonlyArray<Slot>
    const awaitsKey = values[slots[0]?.position ?? -1] instanceof Forward
    const isRival = last !== undefined && !descendsFrom(edit, last)
    if (edit.restates !== undefined && !awaitsKey) {
      // Only a row that was read or written here is known to hold the value already.
      const isHeld = (entry.isFresh || edits[position] !== undefined) && sameField(binding, position, copy, current)
      if (slots[0]?.column.computed || (isHeld && (edit.restates === "origin" || !isRival))) continue
    }
    try {
      if (isRival) {
        // A rebuilt copy has seen a change only if its version says so.
        const hasSeenIt = isRebuilt
          ? edits[position] === undefined &&
            model.version !== undefined &&
            versionOf(binding, copy) === versionOf(binding, stored)
          : !awaitsKey && sameField(binding, position, origin, current)
        // Two copies that agree are harmless, unless both counted from the same number.
        const agrees =
          forward === undefined &&
          !awaitsKey &&
          !isCounter(binding, position) &&
          sameField(binding, position, copy, current)
        if (!hasSeenIt && agrees) continue
        if (!hasSeenIt) {
          const problem = `has two copies in this unit that both change ${name}. Make the second change on the entity that the first returned.`
          throw conflict(binding, copy, problem, false)
        }
      }
      encodeField(binding, position, forward ?? copy[name], values, staging)
      const isNamed = editsOf(copy)[position] !== undefined
      for (const slot of slots) {
        // Even if a forward reference is known by now, the copy lacks its value, and a lookup must see that it has to flush.
        if (forward !== undefined) values[slot.position] = forward
        else if (
          (entry.isFresh || wouldBeCut(slot, copy, edit)) &&
          isStored(slot, copy, stored, isRebuilt ? stored : origin, isNamed)
        )
          values[slot.position] = undefined
      }
    } catch (error) {
      throw refused(model, placed(error, name))
    }
    edits[position] = edit
    taken.push(position)
  }
  if (taken.length === 0) return staged
  if (values.every((value) => value === undefined)) return undefined
  const isWhole =
    !isRebuilt &&
    origin === stored &&
    edits.every((edit, position) => edit === undefined || edit === incoming[position])
  return {
    binding,
    removes: false,
    current: isWhole ? copy : combined(binding, entry, copy, taken, edits),
    values,
    edits
  }
}

/** A Date that only came along with a patch. To write it just in case would drop the stored microseconds. */
const wouldBeCut = ({ leaf }: Slot, copy: Instance, edit: Edit): boolean =>
  leafValue(copy, leaf) instanceof Date && (leaf.path.length > 1 || edit.previous === undefined)

/** Whether a column is given the value that it had when it was last seen. Only the row can tell if that is a change. */
export function looksUnchanged(binding: Binding, subject: Instance, patch: unknown, entry: Entry | undefined): boolean {
  const edits = editsOf(subject)
  const given = (patch ?? {}) as Row
  const lastSeen = entry?.stored ?? originOf(subject)
  return binding.model.fields.some((field, position) => {
    const source = given[field.name] !== undefined ? given : edits[position] && subject
    if (source === undefined || binding.model.isFixed(field)) return false
    return binding.fieldSlots[position]?.some(({ leaf }) =>
      sameValue(leafValue(source, leaf), leafValue(lastSeen, leaf))
    )
  })
}

/** The copy's origin may know the row better than the entry does, so both must agree that there is nothing to write. */
function isStored({ leaf }: Slot, copy: Instance, stored: Instance, origin: Instance, isNamed: boolean): boolean {
  const [value, storedValue] = [leafValue(copy, leaf), leafValue(stored, leaf)]
  if (!sameValue(value, storedValue) || !sameValue(value, leafValue(origin, leaf))) return false
  return !isNamed || !isMutable(value) || isAsRead(storedValue)
}

function isCounter({ fieldSlots }: Binding, position: number): boolean {
  return (fieldSlots[position] ?? []).some(
    ({ column, table }) =>
      ["integer", "numeric", "float"].includes(column.type.family) &&
      !table.foreignKeys.some(({ columns }) => columns.includes(column.name))
  )
}

function combined(
  { model }: Binding,
  entry: Entry,
  copy: Instance,
  taken: ReadonlyArray<number>,
  edits: Edits
): Instance {
  const values = model.fields.map(({ name }, position) => (taken.includes(position) ? copy : entry.current)[name])
  return makerOf(model).make(values, { kind: "copy", origin: entry.stored, edits })
}
