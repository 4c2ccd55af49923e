import { fixedField, forEachGiven } from "../entity/instance.ts"
import { isShared } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import { encodeField } from "./encode.ts"
import type { Insertion, Value } from "./insertion.ts"
import { Forward, isSameValue, resolved } from "./insertion.ts"
import type { Request } from "./request.ts"
import { departuresAfter, givesCopy } from "./request.ts"
import type { Tracker } from "./staging.ts"

/** Stages the request for an added row that is not inserted yet. */
export function changeInsertion(tracker: Tracker, insertion: Insertion, request: Request): void {
  const { staging } = tracker
  if (request.kind === "remove" && insertion.state === "cancelled") return
  if (!insertion.isStagedIn(staging.unit)) throw insertion.unusable()
  if (request.kind === "touch") return
  if (request.kind === "remove") {
    staging.cancel(insertion)
    return
  }
  const { binding, values: before } = insertion
  const since = (ends: ReadonlyArray<Slot>): number => givenAt(insertion, ends)
  if (givesCopy(request) && staging.unlinks(binding, ({ position }) => before[position], since))
    throw insertion.unusable()
  const given: Array<Value> = []
  forEachGiven(binding.model, request.patch ?? {}, (field, position, value) => {
    encodeField(binding, position, value, given, tracker)
    const slot = binding.fieldSlots[position]?.[0] as Slot
    const present = new Forward(insertion, slot)
    if (binding.model.isFixed(field) && !isSameValue(slot, given[slot.position], present)) throw fixedField()
    if (binding.model.isFixed(field)) given[slot.position] = undefined
  })
  const at = staging.tick()
  // A column that is left out gets its default, or else NULL.
  const valueBefore = (slot: Slot): Value =>
    before[slot.position] ?? (before[slot.position] === undefined && slot.column.hasDefault ? "" : null)
  const isMoved = (slot: Slot): boolean => {
    const value = given[slot.position]
    const isLinked = !givesCopy(request) && !isShared(slot, request.foreignKey ?? [])
    return value !== undefined && (isLinked || value !== resolved(before[slot.position]))
  }
  staging.patch(insertion, {
    values: before.map((value, position) => (given[position] === undefined ? value : given[position])),
    patchedAt: binding.slots.map((slot) => (isMoved(slot) ? at : insertion.patchedAt?.[slot.position])),
    departures: departuresAfter(binding, request, given, insertion.departures, valueBefore)
  })
}

/** When one of the columns was last given a value. */
export const givenAt = ({ addedAt, patchedAt }: Insertion, slots: ReadonlyArray<Slot>): number =>
  Math.max(addedAt, ...slots.map(({ position }) => patchedAt?.[position] ?? 0))
