import { Effect } from "effect"
import type { Work } from "../base/failure.ts"
import { Mismatch } from "../base/mismatch.ts"
import { isMutable } from "../base/values.ts"
import { leafValue } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import { invalid } from "../entity/instance.ts"
import { idIn } from "../mapping/slot.ts"
import { WantedRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Claim, Draft } from "../tracking/draft.ts"
import { assignmentsOf, isHeldBy } from "../tracking/draft.ts"
import { hookValue } from "../tracking/encode.ts"
import type { Value } from "../tracking/insertion.ts"
import { staleCopy } from "../tracking/refusals.ts"
import type { Revision } from "../tracking/revision.ts"
import { versionOf } from "../tracking/revision.ts"
import type { Space } from "../tracking/space.ts"
import { NewOwners } from "./new-owners.ts"
import type { Removal, Removals } from "./removals.ts"
import type { RowChange } from "./write.ts"
import { newRow } from "./write.ts"

/** Reads the staged rows about which a copy's word is not enough, in one batch for each entity. */
export function readClaimed(session: Session, drafts: ReadonlyArray<Draft>): Work<void> {
  const { map } = session
  const wanted = new WantedRows()
  const asked: Array<Claim> = []
  for (const draft of drafts) {
    for (const claim of draft.claims) {
      if (!needsReading(map.space(claim.binding), draft, claim)) continue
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

function needsReading(space: Space, draft: Draft, { binding, id, basis, version }: Claim): boolean {
  if (draft.removal !== undefined && draft.removal.binding !== binding)
    return version !== undefined && space.fresh(id) === undefined
  const stored = space.fresh(id)?.stored
  if (
    stored === undefined &&
    (version === undefined || versionOf(binding, basis) !== version || draft.departures.length > 0)
  )
    return true
  if (draft.removal !== undefined) return false
  const mayBeHeld = (it: Revision): boolean => isHeldBy(stored ?? basis, it) || (stored === undefined && it.repeats)
  // A Date or byte array may have been changed in place, and then says nothing about the row.
  return assignmentsOf(draft).some(
    (it) =>
      it.binding === binding && (stored === undefined || isMutable(leafValue(stored, it.slot.leaf))) && mayBeHeld(it)
  )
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
    insertion: undefined,
    values: [],
    returned: undefined
  }
}

/** What is to be written, in the order in which it was staged. This is the one diff. */
export function rowChanges(session: Session, drafts: ReadonlyArray<Draft>, removals: Removals): Array<RowChange> {
  const changes: Array<RowChange> = []
  const listed = new Set<Removal>()
  const newOwners = new NewOwners(session, drafts)
  for (const draft of drafts) {
    const [first] = draft.claims as readonly [Claim]
    const removal = removals.of(first.binding, first.id)
    if (removal !== undefined) {
      listed.add(removal)
      // The copies that were edited through other classes must be current too.
      for (const claim of draft.claims) if (claim !== removal.claim) changeOf(session, claim, false)
      changes.push(changeOf(session, removal.claim, true))
      continue
    }
    let earlier: RowChange | undefined
    for (const claim of draft.claims) {
      const change = changeOf(session, claim, false, earlier)
      const values: Array<Value> = []
      for (const assignment of assignmentsOf(draft)) {
        if (assignment.binding !== claim.binding) continue
        const stored = change.stored as Instance
        const isNew =
          change.isStale || !isHeldBy(stored, assignment) || newOwners.arePointedAt(assignment, draft, stored)
        if (isNew) values[assignment.slot.position] = assignment.value
      }
      if (values.length === 0) continue
      change.values = values
      earlier = change
      changes.push(change)
    }
  }
  for (const removal of removals.all) if (!listed.has(removal)) changes.push(changeOf(session, removal.claim, true))
  for (const insertion of session.staging.insertions) {
    if (!removals.added.has(insertion)) changes.push(newRow(insertion.binding, insertion.values, insertion))
  }
  return changes
}

/** Runs the host's `$onUpdate` for the columns that the change leaves out. */
export function runHooks(change: RowChange): void {
  const { binding, stored, isRemoval, values: given } = change
  if (stored === undefined || isRemoval) return
  let values: Array<Value> | undefined
  for (const slot of binding.slots) {
    const hook = slot.leaf.host?.onUpdate
    if (hook === undefined || given[slot.position] !== undefined || binding.model.isFixed(slot.leaf)) continue
    values ??= [...given]
    values[slot.position] = hookValue(binding, slot, hook)
  }
  change.values = values ?? given
}
