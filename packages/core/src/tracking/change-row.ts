import { placed } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import { sameValue } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import { editsOf, fixedField, forEachGiven, isRebuilt, originOf, refused } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { RowRequest } from "./claim.ts"
import { checkGivenVersion, claimOf, isOfRemovedRow } from "./claim.ts"
import type { Draft } from "./draft.ts"
import { overlaid } from "./draft.ts"
import { encodeField } from "./encode.ts"
import type { Value, Values } from "./insertion.ts"
import { Forward, KeyReference, noDepartures, resolved } from "./insertion.ts"
import type { History } from "./ledger.ts"
import { editsInDoubt, noteApplied, proposalsOf } from "./proposals.ts"
import { removedRow, rolledBackCopy } from "./refusals.ts"
import { departuresAfter, givesCopy } from "./request.ts"
import type { Proposal, Revised } from "./revise.ts"
import { revise } from "./revise.ts"
import type { Stamp } from "./revision.ts"
import { noRevisions, stampOf } from "./revision.ts"
import type { Entry } from "./space.ts"
import type { Tracker } from "./staging.ts"

/** Stages the request, and gives the row's new copy. The caller has read the row if `needsRow` said so. */
export function changeRow(tracker: Tracker, target: RowRequest): Instance | KeyReference | undefined {
  const { map, staging } = tracker
  const { request, binding, space, id, follows } = target
  const { kind } = request
  if (stampOf(originOf(target.copy)).mark?.rolledBack) throw rolledBackCopy(binding, target.copy)
  const history = space.history(id)
  const isGone = isOfRemovedRow(tracker, space, id, target.copy)
  const entry = isGone ? undefined : space.fresh(id)
  const subject = follows && entry !== undefined ? map.entityOf(entry) : target.copy
  const [copy, proposals] = proposalsFor(tracker, target, subject, history, entry)
  const asksNothing = givesCopy(request) && proposals.length === 0 && !isRebuilt(copy)
  if (isGone) {
    if (kind === "remove" || kind === "orphan") return undefined
    if (asksNothing) return subject
    throw removedRow(binding, copy)
  }
  if (request.version !== undefined) checkGivenVersion(binding, history, entry, subject, request.version)
  if (asksNothing) return entry?.stored.constructor === copy.constructor ? map.entityOf(entry) : subject

  const earlier = space.draft(id)
  const claim = claimOf(tracker, target, copy, history, earlier)
  const at = staging.tick()
  const row = { revisions: history.stamp.revisions, assigned: earlier?.assigned ?? noRevisions, hasMoved: false }
  const values = encodeProposals(tracker, binding, proposals)
  for (const proposal of proposals) revise(row, binding, copy, proposal, values, at)
  if (kind === "orphan") letGo(row, binding, request.foreignKey ?? [], at)
  const draft: Draft = {
    stagedAt: earlier?.stagedAt ?? at,
    claims:
      earlier === undefined ? [claim] : earlier.claims.includes(claim) ? earlier.claims : [...earlier.claims, claim],
    assigned: row.assigned,
    departures: departuresAfter(
      binding,
      request,
      values,
      earlier?.departures ?? noDepartures,
      (slot) => earlier?.assigned[slot.columnId]?.value
    ),
    removal: kind === "remove" ? { binding, at } : undefined,
    copy: earlier?.copy
  }
  const known = space.fresh(id)
  const base = known?.stored ?? originOf(copy)
  const shown = givesCopy(request) ? overlaid(binding, base, draft) : undefined
  const mark = row.hasMoved || shown !== undefined ? tracker.level.mark : history.stamp.mark
  const isNew = row.revisions !== history.stamp.revisions || mark !== history.stamp.mark
  const stamp: Stamp = isNew
    ? { kind: "stamp", mark, revisions: row.revisions, life: history.stamp.life }
    : history.stamp
  staging.put(claim, draft, isNew ? { ...history, stamp } : history)
  if (known !== undefined) map.pin(known)
  if (!givesCopy(request)) return undefined
  noteApplied(tracker, subject, editsOf(copy), row.revisions)
  if (proposals.some(({ value }) => value instanceof Forward)) return new KeyReference(binding, copy)
  // An edit that moved nothing leaves the row the object that it had.
  if (known !== undefined && !row.hasMoved) return map.entityOf(known)
  draft.copy = binding.make(shown ?? binding.pick(base), stamp)
  return draft.copy
}

/** The copy with the request's patch, and its edits that are new to the unit. */
function proposalsFor(
  tracker: Tracker,
  { request, binding }: RowRequest,
  subject: Instance,
  history: History,
  entry: Entry | undefined
): readonly [Instance, ReadonlyArray<Proposal>] {
  const { kind } = request
  if (kind === "remove" || kind === "orphan") return [subject, []]
  // A link changes the foreign key alone, whatever else was edited in the copy.
  const from = kind === "link" ? originOf(subject) : subject
  const [copy, forwards] = kind === "save" ? [from, []] : patched(binding, from, request.patch)
  const isCompared = kind !== "link" && isRebuilt(copy) && entry?.stored.constructor === copy.constructor
  const named = proposalsOf(
    tracker,
    binding,
    copy,
    history,
    isCompared ? tracker.map.entityOf(entry as Entry) : undefined
  )
  if (kind === "save" && named.length === 0) return [copy, editsInDoubt(tracker, binding, copy)]
  const proposals = forwards.length === 0 ? named : withForwards(named, forwards)
  return [copy, kind === "link" ? proposals.map((it) => ({ ...it, seen: undefined })) : proposals]
}

/** An entity cannot hold a forward reference, so `with` is given the field's present value in its place. */
function patched(
  binding: Binding,
  entity: Instance,
  patch: unknown
): readonly [Instance, ReadonlyArray<Forward | undefined>] {
  if (typeof patch !== "object" || patch === null || !Object.values(patch).some((value) => value instanceof Forward)) {
    return [entity.with(patch), []]
  }
  const forwards: Array<Forward> = []
  const rest: Row = {}
  forEachGiven(binding.model, patch, (field, position, value) => {
    rest[field.name] = value instanceof Forward ? entity[field.name] : value
    if (!(value instanceof Forward)) return
    if (!binding.model.isFixed(field)) forwards[position] = value
    else if (resolved(value) !== binding.fieldSlots[position]?.[0]?.textIn(entity)) throw fixedField()
  })
  return [entity.with(rest), forwards]
}

const withForwards = (
  proposals: ReadonlyArray<Proposal>,
  forwards: ReadonlyArray<Forward | undefined>
): Array<Proposal> =>
  proposals.map((it) =>
    forwards[it.field] === undefined ? it : { ...it, value: forwards[it.field], given: forwards[it.field] }
  )

function encodeProposals(tracker: Tracker, binding: Binding, proposals: ReadonlyArray<Proposal>): Values {
  const values: Array<Value> = []
  for (const { field, value, before } of proposals) {
    const slots = binding.fieldSlots[field] as ReadonlyArray<Slot>
    // A spread of the whole entity names its generated columns too.
    if (slots.every(({ column }) => column.computed) && sameValue(value, before)) continue
    try {
      encodeField(binding, field, value, values, tracker)
    } catch (error) {
      throw refused(binding.model, placed(error, binding.model.fields[field]?.name))
    }
  }
  return values
}

/** An orphan's foreign key is never written, and may be NOT NULL. It still has a new revision, which older copies lack. */
function letGo(row: Revised, binding: Binding, foreignKey: ReadonlyArray<Slot>, at: number): void {
  for (const slot of foreignKey) {
    const revision = { binding, field: -1, slot, value: null, shown: undefined, given: undefined, repeats: false, at }
    row.revisions = { ...row.revisions, [slot.columnId]: { ...revision, flushedAt: undefined } }
  }
  row.hasMoved = true
}
