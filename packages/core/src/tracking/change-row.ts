import { placed } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import { sameValue } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import { editsOf, fixedField, forEachGiven, invalid, isRebuilt, originOf, refused } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { RowRequest } from "./claim.ts"
import { checkGivenVersion, claimOf, isOfRemovedRow, isRemoved } from "./claim.ts"
import type { Draft } from "./draft.ts"
import { assignedAt, mixesDeletion, overlaid, valueAfter } from "./draft.ts"
import { encodeField } from "./encode.ts"
import type { Value, Values } from "./insertion.ts"
import { blankValues, Forward, isText, isUnknownYet, KeyReference, noDepartures, resolved } from "./insertion.ts"
import type { History } from "./ledger.ts"
import { restamped } from "./ledger.ts"
import { editsMadeIn, noteApplied, proposalsOf } from "./proposals.ts"
import { deletedRow, removedRow, rolledBackCopy, staleCopy } from "./refusals.ts"
import { departuresAfter, givesCopy, mayDepart, type Request } from "./request.ts"
import type { Revised } from "./revise.ts"
import { revise } from "./revise.ts"
import type { Proposal, Stamp } from "./revision.ts"
import { noRevisions, stampOf, versionOf } from "./revision.ts"
import type { Entry } from "./space.ts"
import type { Tracker } from "./staging.ts"
import { inherit } from "./suspect-reads.ts"
import { showsUndoneWork } from "./undone-work.ts"

/**
 * Stages the request, and gives the row's new copy, or the entry that has it. The caller has read the row if `needsRow`
 * said so.
 */
export function changeRow(tracker: Tracker, target: RowRequest): Instance | Entry | KeyReference | undefined {
  const { request, binding, space, id, follows } = target
  const history = space.history(id)
  const isGone = isOfRemovedRow(tracker, space, id, target.copy)
  const entry = isGone ? undefined : space.fresh(id)
  const subject = follows && entry !== undefined ? tracker.map.current(entry) : target.copy
  const [copy, proposals] = proposalsFor(tracker, target, subject, history, entry)
  if (showsUndoneWork(tracker, target, proposals, entry)) throw rolledBackCopy(binding, target.copy)
  const isIdle = givesCopy(request) && request.kind !== "touch" && proposals.length === 0
  const asksNothing = isIdle && !isRebuilt(copy)
  if (isGone) {
    // Once a new row with this key is committed, the copy may just as well be another unit's read of that.
    const isAmbiguous = !isRemoved(space, id) && history.stamp.life?.mark.isCommitted === true
    const isKeptForThis = space.draft(id)?.removal?.isSoft === true && mixesDeletion(space.draft(id), binding)
    if ((request.kind === "remove" || request.kind === "orphan") && !isAmbiguous && !isKeptForThis) return undefined
    if (asksNothing) return subject
    throw removedRow(binding, copy)
  }
  if (givesCopy(request) && proposals.length > 0 && isUnlinked(tracker, target, entry)) throw removedRow(binding, copy)
  if (entry !== undefined && binding.isDeleted(entry.stored) && !request.purges && !request.restores) {
    // A row that a rival has deleted is gone, and one that is known to be deleted needs no more.
    if (!binding.isDeleted(copy) && history.writtenAt === 0 && !asksNothing) throw staleCopy(binding, copy)
    if (request.kind === "remove" || request.kind === "orphan") return undefined
    if (asksNothing) return subject
    throw deletedRow(binding, copy)
  }
  if (isRebuilt(copy) && entry !== undefined && !request.purges && !request.restores)
    checkManaged(binding, copy, entry.stored)
  if (request.version !== undefined) checkGivenVersion(binding, entry, subject, request.version)
  if (asksNothing) return latestCopy(tracker, target, copy) ?? subject
  if (isIdle && entry !== undefined) {
    // A rebuilt copy that is like its row must still have the row's version.
    claimOf(target, copy, space.draft(id))
    noteApplied(tracker, binding, subject, editsOf(copy), [], history.stamp.revisions)
    return entry
  }
  const staged = stageEdits(tracker, target, copy, proposals)
  const { draft, row, accepted } = staged
  if (!givesCopy(request)) return undefined
  noteApplied(tracker, binding, subject, editsOf(copy), accepted, row.revisions)
  if (request.kind === "save" && subject !== entry?.stored) tracker.map.noteStaged(subject)
  if (proposals.some(({ value }) => isUnknownYet(value))) return new KeyReference(binding, copy)
  // An edit that moved nothing leaves the row the object that it had.
  const known = row.hasMoved ? undefined : space.fresh(id)
  if (known !== undefined) return known
  draft.copy = inherit(copyAfter(tracker, binding, copy, staged), space.fresh(id)?.stored ?? originOf(copy))
  return tracker.map.noteStaged(draft.copy)
}

/** A rebuilt copy must not seem to move or delete its row, which saving it would not do. */
function checkManaged(binding: Binding, copy: Instance, stored: Instance): void {
  const differs = (slot: Slot): boolean =>
    slot.identity(slot.textIn(copy) ?? "") !== slot.identity(slot.textIn(stored) ?? "")
  const slot = binding.isDeleted(copy) ? binding.deleted : binding.scope.find(differs)
  if (slot !== undefined) throw invalid(binding.model, fixedField().at(slot.leaf.name, undefined))
}

function isUnlinked({ staging }: Tracker, { binding, space, id, copy }: RowRequest, entry: Entry | undefined): boolean {
  if (staging.links.size === 0) return false
  const [draft, stored] = [space.draft(id), entry?.stored ?? originOf(copy)]
  return staging.unlinks(
    binding,
    (slot) => valueAfter(draft, slot, stored),
    (ends) => assignedAt(draft, ends)
  )
}

/** The row as the unit shows it, if that is known. */
function latestCopy(
  { map }: Tracker,
  { binding, space, id }: RowRequest,
  copy: Instance
): Instance | Entry | undefined {
  const entry = space.fresh(id)
  if (entry?.stored.constructor === copy.constructor) return entry
  const [history, draft] = [space.history(id), space.draft(id)]
  const version = space.versionNow(id, binding, versionOf(binding, copy))
  if (!draft?.claims.some((it) => it.binding === binding && it.version === version)) return undefined
  return map.noteStaged(
    binding.make(overlaid(binding, originOf(copy), draft) ?? binding.pick(originOf(copy)), history.stamp)
  )
}

interface Staged {
  readonly draft: Draft
  readonly row: Revised
  /** The proposals, with the values of the forward references that are known. */
  readonly accepted: ReadonlyArray<Proposal>
  /** The row without them. */
  readonly base: Instance
  /** Its field values with them, if those differ. */
  readonly shown: ReadonlyArray<unknown> | undefined
  readonly stamp: Stamp
}

/** The copy that shows the edits. */
const copyAfter = (
  { isJoined }: Tracker,
  binding: Binding,
  copy: Instance,
  { draft, base, shown, stamp }: Staged
): Instance =>
  binding.make(
    shown ?? binding.pick(base),
    isJoined ? { ...stamp, inDoubt: { ...stampOf(originOf(copy)).inDoubt, ...draft.assigned } } : stamp
  )

/** Lays the edits over the row's draft and history. */
function stageEdits(tracker: Tracker, target: RowRequest, copy: Instance, proposals: ReadonlyArray<Proposal>): Staged {
  const { map, staging } = tracker
  const { request, binding, space, id } = target
  const history = space.history(id)
  const earlier = space.draft(id)
  const claim = claimOf(target, copy, earlier)
  const at = staging.tick()
  const known = space.fresh(id)
  const row = {
    history,
    stored: known?.stored,
    revisions: history.stamp.revisions,
    assigned: earlier?.assigned ?? noRevisions,
    observed: known?.observed,
    sideEffects: map.sideEffects,
    setByFilter: map.setByFilter,
    // The copy that a touch gives is to stand for the row with its new version.
    hasMoved: request.kind === "touch"
  }
  const values = blankValues(binding)
  const accepted = proposals.map((proposal) => encoded(tracker, binding, proposal, values))
  for (const proposal of accepted) revise(row, binding, copy, proposal, values, at)
  if (request.kind === "orphan") letGo(row, binding, request.foreignKey ?? [], at)
  const draft: Draft = {
    stagedAt: earlier?.stagedAt ?? at,
    claims:
      earlier === undefined ? [claim] : earlier.claims.includes(claim) ? earlier.claims : [...earlier.claims, claim],
    assigned: row.assigned,
    departures: departuresOf(binding, request, values, earlier),
    removal:
      request.kind === "remove" ? { binding, at, isSoft: binding.deleted !== undefined && !request.purges } : undefined,
    touchedBy: request.kind === "touch" ? binding : earlier?.touchedBy,
    copy: earlier?.copy
  }
  const base = known?.stored ?? originOf(copy)
  const shown = givesCopy(request) ? overlaid(binding, base, draft) : undefined
  // A row that the unit has inserted has no history yet, so only its entity tells by which work.
  const mark = row.hasMoved || shown !== undefined ? tracker.level.mark : (history.stamp.mark ?? stampOf(base).mark)
  const isNew = row.revisions !== history.stamp.revisions || mark !== history.stamp.mark
  const stamp: Stamp = isNew
    ? { kind: "stamp", mark, revisions: row.revisions, life: history.stamp.life }
    : history.stamp
  staging.put(claim, draft, isNew ? restamped(history, stamp) : history)
  if (known !== undefined) map.pin(known)
  return { draft, row, accepted, base, shown, stamp }
}

function departuresOf(
  binding: Binding,
  request: Request,
  values: Values,
  earlier: Draft | undefined
): Draft["departures"] {
  const departures = earlier?.departures ?? noDepartures
  return mayDepart(binding, request, departures)
    ? departuresAfter(binding, request, values, departures, (slot) => earlier?.assigned[slot.columnId]?.value)
    : departures
}

/** The copy with the request's patch, and its edits that are new to the unit. */
function proposalsFor(
  tracker: Tracker,
  { request, binding, follows }: RowRequest,
  subject: Instance,
  history: History,
  entry: Entry | undefined
): readonly [Instance, ReadonlyArray<Proposal>] {
  const { kind } = request
  if (kind === "remove") return [subject, []]
  // A link changes the foreign key alone, whatever else was edited in the copy.
  const from = givesCopy(request) ? subject : originOf(subject)
  const [copy, forwards] =
    request.patch === undefined && kind !== "update" ? [from, []] : patched(binding, from, request.patch)
  const row = entry?.stored.constructor === copy.constructor ? entry : undefined
  const named = givesCopy(request) ? proposalsOf(tracker, binding, copy, history, row) : editsMadeIn(copy)
  const edits = forwards.length === 0 ? named : withForwards(named, forwards)
  const proposals = request.restores ? [...edits, restoring(binding, from)] : edits
  if (givesCopy(request) && !follows) return [copy, proposals]
  const now = row?.stored ?? from
  return [
    copy,
    proposals.map((it) => ({ ...it, seen: undefined, before: now[binding.model.fields[it.field]?.name as string] }))
  ]
}

function restoring(binding: Binding, copy: Instance): Proposal {
  const { leaf, parse } = binding.deleted as Slot
  const field = binding.model.positions.get(leaf.name) as number
  return { field, value: parse(null), given: undefined, before: copy[leaf.name], seen: undefined }
}

/** An entity cannot hold a forward reference or SQL, so `with` is given the field's present value in its place. */
function patched(binding: Binding, entity: Instance, patch: unknown): readonly [Instance, ReadonlyArray<Value>] {
  if (typeof patch !== "object" || patch === null || !Object.values(patch).some(isUnknownYet)) {
    return [entity.with(patch), []]
  }
  const forwards: Array<Value> = []
  const rest: Row = {}
  forEachGiven(binding.model, patch, (field, position, value) => {
    rest[field.name] = isUnknownYet(value) ? entity[field.name] : value
    if (!isUnknownYet(value)) return
    if (!binding.model.isFixed(field)) forwards[position] = value
    else if (resolved(value) !== binding.fieldSlots[position]?.[0]?.textIn(entity)) throw fixedField()
  })
  return [entity.with(rest), forwards]
}

const withForwards = (proposals: ReadonlyArray<Proposal>, forwards: Values): Array<Proposal> =>
  proposals.map((it) => {
    const value = forwards[it.field]
    // The database computes from the row as it is, whatever the copy has seen.
    return value === undefined
      ? it
      : { ...it, value, given: value, seen: value instanceof Forward ? it.seen : undefined }
  })

/** Puts the edit's columns into `values`. A forward reference whose value is known becomes that value. */
function encoded(tracker: Tracker, binding: Binding, proposal: Proposal, values: Array<Value>): Proposal {
  const { field, value, before } = proposal
  const slots = binding.fieldSlots[field] as readonly [Slot, ...ReadonlyArray<Slot>]
  // A spread of the whole entity names its generated columns too.
  if (slots.every(({ column }) => column.computed) && sameValue(value, before)) return proposal
  try {
    encodeField(binding, field, value, values, tracker)
    const text = values[slots[0].position]
    return value instanceof Forward && isText(text) ? { ...proposal, value: slots[0].parse(text) } : proposal
  } catch (error) {
    throw refused(binding.model, placed(error, binding.model.fields[field]?.name))
  }
}

/** An orphan's foreign key may be NOT NULL, and keep its value. It still has a new revision, which older copies lack. */
function letGo(row: Revised, binding: Binding, foreignKey: ReadonlyArray<Slot>, at: number): void {
  for (const slot of foreignKey) {
    const revision = {
      binding,
      field: -1,
      slot,
      value: null,
      shown: undefined,
      given: undefined,
      repeats: false,
      restores: false,
      isIdle: false,
      overridesHook: false,
      at
    }
    row.revisions = { ...row.revisions, [slot.columnId]: { ...revision, flushedAt: undefined, storedAs: undefined } }
  }
  row.hasMoved = true
}
