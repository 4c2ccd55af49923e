import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import { Mismatch } from "../base/mismatch.ts"
import { isMutable } from "../base/values.ts"
import { leafValue } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import { invalid } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn } from "../mapping/slot.ts"
import { WantedRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Claim, Draft } from "../tracking/draft.ts"
import { assignedAt, assignmentsOf, isHeldBy } from "../tracking/draft.ts"
import { completeUpdate } from "../tracking/encode.ts"
import type { Value, Values } from "../tracking/insertion.ts"
import { blankValues, noValues } from "../tracking/insertion.ts"
import { staleCopy } from "../tracking/refusals.ts"
import { versionOf } from "../tracking/revision.ts"
import type { Space } from "../tracking/space.ts"
import { NewOwners } from "./new-owners.ts"
import type { Removal, Removals } from "./removals.ts"
import type { RowChange } from "./write.ts"
import { newRow } from "./write.ts"

/** Reads the staged rows about which a copy's word is not enough, in one batch for each entity. */
export function readClaimed(session: Session, drafts: ReadonlyArray<Draft>, isJustRead: boolean): Work<void> {
  const { map } = session
  const wanted = new WantedRows()
  const asked: Array<Claim> = []
  for (const draft of drafts) {
    for (const claim of draft.claims) {
      if (!needsReading(map.space(claim.binding), draft, claim, isJustRead)) continue
      wanted.add(claim.binding, claim.id, claim.basis)
      asked.push(claim)
    }
  }
  if (asked.length === 0) return Effect.void
  return Effect.map(wanted.read(session), () => {
    const gone = asked.find(({ binding, id }) => {
      const space = map.space(binding)
      const isGoneAnyway =
        space.draft(id)?.removal !== undefined && session.level.mayHaveCascadedTo(binding.parts[0].table)
      return space.fresh(id) === undefined && !isGoneAnyway
    })
    if (gone !== undefined) throw staleCopy(gone.binding, gone.basis)
  })
}

function needsReading(
  space: Space,
  draft: Draft,
  { binding, id, basis, version }: Claim,
  isJustRead: boolean
): boolean {
  if (draft.removal !== undefined && draft.removal.binding !== binding)
    return version !== undefined && space.fresh(id) === undefined
  const stored = space.fresh(id)?.stored
  if (
    stored === undefined &&
    (version === undefined || versionOf(binding, basis) !== version || draft.departures.length > 0)
  )
    return true
  if (draft.removal !== undefined && !draft.removal.isSoft) return false
  if (isJustRead && stored !== undefined) return false
  for (const it of assignmentsOf(draft)) {
    if (it.binding !== binding) continue
    if (stored === undefined && (isHeldBy(basis, it) || it.repeats)) return true
    // A Date or byte array may have been changed in place, and then says nothing about the row.
    if (stored !== undefined && isMutable(leafValue(stored, it.slot.leaf)) && isHeldBy(stored, it)) return true
  }
  return false
}

function changeOf({ map }: Session, claim: Claim, isRemoval: boolean, after?: RowChange): RowChange {
  const { binding, id, basis, version } = claim
  const read = map.space(binding).fresh(id)?.stored
  if (read !== undefined && (read.constructor !== basis.constructor || versionOf(binding, read) !== version)) {
    throw staleCopy(binding, basis)
  }
  const stored = read ?? basis
  if (binding.key.some(({ leaf }) => isMutable(leafValue(stored, leaf))) && idIn(binding.key, stored) !== id) {
    throw invalid(
      binding.model,
      new Mismatch("the key that the row had when it was staged", "one that was changed in place")
    )
  }
  return {
    binding,
    claim,
    stored,
    isStale: read === undefined,
    isRemoval,
    after,
    draft: undefined,
    removedAt: undefined,
    insertion: undefined,
    values: noValues,
    returned: undefined
  }
}

/** What is to be written, in the order in which it was staged. This is the one diff. */
export function rowChanges(session: Session, drafts: ReadonlyArray<Draft>, removals: Removals): Array<RowChange> {
  const changes: Array<RowChange> = []
  const listed = new Set<Removal>()
  const newOwners = new NewOwners(session, drafts)
  for (const draft of drafts) {
    const first = draft.claims[0] as Claim
    const removal = removals.of(first.binding, first.id)
    if (removal !== undefined) listed.add(removal)
    if (removal !== undefined && !removal.isSoft) {
      // The copies that were edited through other classes must be current too.
      for (const claim of draft.claims) if (claim !== removal.claim) changeOf(session, claim, false)
      changes.push({ ...changeOf(session, removal.claim, true), removedAt: removal.at })
      continue
    }
    addUpdates(session, draft, removal, newOwners, changes)
  }
  for (const removal of removals.all) {
    if (listed.has(removal)) continue
    const change = changeOf(session, removal.claim, !removal.isSoft)
    if (removal.isSoft) change.values = deleting(change.binding, [])
    else change.removedAt = removal.at
    changes.push(change)
  }
  for (const insertion of session.staging.insertions) {
    if (!removals.added.has(insertion)) changes.push(newRow(insertion.binding, insertion.values, insertion))
  }
  return changes
}

/** One for each class through which the row has changed. */
function addUpdates(
  session: Session,
  draft: Draft,
  softRemoval: Removal | undefined,
  newOwners: NewOwners,
  changes: Array<RowChange>
): void {
  let earlier: RowChange | undefined
  for (const claim of softRemoval === undefined ? draft.claims : deletionLast(draft, softRemoval)) {
    const { binding } = claim
    const change = changeOf(session, claim, false, earlier)
    const stored = change.stored as Instance
    const isRestored = binding.deleted !== undefined && draft.assigned[binding.deleted.columnId] !== undefined
    if (!isRestored && binding.isDeleted(stored)) throw staleCopy(binding, claim.basis)
    let values = claim === softRemoval?.claim ? deleting(binding, noValues) : undefined
    let overridesHook = false
    for (const assignment of assignmentsOf(draft)) {
      if (assignment.binding !== binding) continue
      overridesHook ||= assignment.overridesHook
      if (!change.isStale && isHeldBy(stored, assignment) && !newOwners.arePointedAt(assignment, draft, stored))
        continue
      values ??= blankValues(binding)
      values[assignment.slot.position] = assignment.value
    }
    if (values === undefined && draft.touchedBy !== binding) continue
    if (values !== undefined && overridesHook) overrideHooks(binding, draft, values)
    values ??= []
    if (binding.parts.length > 1) guardThroughRoot(session, change, values)
    change.values = values
    change.draft = draft
    earlier = change
    changes.push(change)
  }
}

/** A soft-deleted row keeps the edits that came before, as it would after a flush. */
const deletionLast = ({ claims }: Draft, { claim }: Removal): ReadonlyArray<Claim> => [
  ...claims.filter(({ binding }) => binding !== claim.binding),
  claim
]

/** A value that the last change names keeps the host's `$onUpdate` from its column, although the row already holds it. */
function overrideHooks(binding: Binding, draft: Draft, values: Array<Value>): void {
  for (const { columnId, position } of binding.slots) {
    const named = draft.assigned[columnId]
    if (!named?.overridesHook || named.binding !== binding) continue
    const written = binding.slots.filter((slot) => values[slot.position] !== undefined)
    if (named.at >= assignedAt(draft, written)) values[position] = named.value
  }
}

/** Only the root's table can check the scope and soft deletion, so a column there is set to the value that it must have. */
function guardThroughRoot({ scope }: Session, { binding, stored }: RowChange, values: Array<Value>): void {
  const slot = scope.limits(binding) ? binding.scope[0] : binding.deleted
  if (slot !== undefined && binding.version === undefined && values[slot.position] === undefined)
    values[slot.position] = slot.textIn(stored as Instance)
}

/** The values, with the mark of a soft-deleted row. */
export function deleting({ deleted }: Binding, given: Values): Array<Value> {
  const values = [...given]
  if (deleted !== undefined) values[deleted.position] = deleted.now()
  return values
}

/** A touch changes nothing but the version. */
export function runHooks(change: RowChange): void {
  const { binding, stored, isRemoval, values } = change
  if (stored !== undefined && !isRemoval && values.length > 0) change.values = completeUpdate(binding, values)
}
