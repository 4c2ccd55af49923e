// After the statements: what was written goes into the identity map, the histories and the list of changes.
// `writtenAt` is the flush's start, because a trigger or cascade in any of its statements outdates the rows.

import { unmappable } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { idIn } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import type { Claim, Draft } from "../tracking/draft.ts"
import { isHeldBy } from "../tracking/draft.ts"
import { resolved } from "../tracking/insertion.ts"
import type { History } from "../tracking/ledger.ts"
import { noHistory, reborn, versionsAfter } from "../tracking/ledger.ts"
import { withOverwritten } from "../tracking/overwritten.ts"
import type { Revision, Stamp } from "../tracking/revision.ts"
import { stampOf, unstamped, versionOf } from "../tracking/revision.ts"
import type { Batch, RowChange } from "./write.ts"
import { newRow } from "./write.ts"

/** The row as it is now stored: from what the database returned, or else what was written, or else what it was. */
export function entityOf({ binding, returned = {}, values, stored }: RowChange, stamp: Stamp | undefined): Instance {
  const { model, fieldSlots, readers } = binding
  const fields = binding.pickReturned(returned)
  const known = stored && binding.pick(stored)
  try {
    for (let position = 0; position < fields.length; position++) {
      const slot = (fieldSlots[position] as ReadonlyArray<Slot>)[0] as Slot
      const value = values[slot.position]
      if (fields[position] !== undefined) fields[position] = readers[position]?.(returned)
      else if (value === undefined && known !== undefined) fields[position] = known[position]
      else fields[position] = slot.echo?.(resolved(value) ?? null)
    }
  } catch (error) {
    throw unmappable(error, model.name)
  }
  return binding.make(fields, stamp)
}

export function settleChanges(session: Session, changes: ReadonlyArray<RowChange>, writtenAt: number): void {
  for (const change of changes) {
    if (change.isRemoval) settleRemoval(session, change.binding, change.stored as Instance, writtenAt)
    else if (change.stored !== undefined) settleUpdate(session, change, writtenAt)
    else if (change.insertion !== undefined) settleInsert(session, change, writtenAt)
  }
}

function settleUpdate({ map, level }: Session, change: RowChange, writtenAt: number): void {
  const { binding, returned, isStale } = change
  const { id, version } = change.claim as Claim
  const before = change.stored as Instance
  const space = map.space(binding)
  const history = space.history(id)
  const { mark } = level
  const stamp = history.stamp.mark === mark ? history.stamp : { ...history.stamp, mark }
  const after = entityOf(change, stamp)
  const last = versionOf(binding, after)
  let { versions } = history
  if (last !== undefined && version !== undefined) {
    versions = versionsAfter(history, binding, version, last)
    if (binding.hasCounter)
      for (const revision of Object.values(stamp.revisions) as Array<Revision>) revision.flushedAt ??= last
  }
  const draft = space.draft(id)
  for (const { columnId, position } of binding.slots) {
    const revision = change.values[position] === undefined ? undefined : stamp.revisions[columnId]
    if (revision?.binding === binding) revision.storedAs ??= after
  }
  const overwritten = overwrittenBy(change, before, after, history, draft)
  space.ledger.record(space.rowId(id), { stamp, isRemoved: false, versions, overwritten, writtenAt }, mark)
  level.log?.push({ space, id, before, after })
  const entry = space.entries.get(id)
  // What the database did not return is no better known than before.
  if (isStale && binding.slots.some(({ alias }) => returned?.[alias] === undefined)) {
    if (entry !== undefined) map.evict(entry)
  } else if (entry === undefined) {
    map.add(space, id, after, writtenAt)
  } else {
    entry.stored = after
    entry.readAt = writtenAt
  }
}

/** Adds the values of the columns that changed although no edit asked for that. */
function overwrittenBy(
  { binding, returned, values, isStale }: RowChange,
  before: Instance,
  after: Instance,
  { overwritten }: History,
  draft: Draft | undefined
): History["overwritten"] {
  const unasked = binding.slots.filter((slot) => {
    // A row that was never read may have differed from its copy all along. Only the database's own work counts.
    const mayBeOwnWork = !isStale || slot.table.hasTriggers || slot.table.isView || slot.column.computed
    const isWritten = (mayBeOwnWork && returned?.[slot.alias] !== undefined) || values[slot.position] !== undefined
    if (slot === binding.version || !isWritten) return false
    const assignment = draft?.assigned[slot.columnId]
    return assignment === undefined || (assignment.isIdle && isHeldBy(before, assignment))
  })
  return withOverwritten(overwritten, unasked, before, after)
}

function settleRemoval({ map, level }: Session, binding: Binding, before: Instance, writtenAt: number): void {
  const space = map.space(binding)
  const id = idIn(binding.key, before)
  space.ledger.record(space.rowId(id), { ...noHistory, isRemoved: true, writtenAt }, level.mark)
  level.log?.push({ space, id, before, after: undefined })
  const entry = space.entries.get(id)
  if (entry !== undefined) map.evict(entry)
}

function settleInsert({ map, level }: Session, change: RowChange, writtenAt: number): Instance {
  const { binding, insertion } = change
  const space = map.space(binding)
  let after = entityOf(change, level.stamp)
  const id = idIn(binding.key, after)
  // The key may be that of a row which this unit, or someone else, has removed.
  if (space.history(id) !== noHistory || map.removedByFilter?.has(binding.parts[0].table.id)) {
    const history = reborn(level.mark, writtenAt)
    space.ledger.record(space.rowId(id), history, level.mark)
    after = binding.make(binding.pick(after), history.stamp)
  }
  const outdated = space.entries.get(id)
  if (outdated !== undefined) map.evict(outdated)
  map.add(space, id, after, writtenAt)
  space.ledger.insertedBy = level.mark
  level.log?.push({ space, id, before: undefined, after })
  if (insertion !== undefined) {
    insertion.state = "written"
    insertion.written = { entity: after, mark: level.mark }
  }
  return after
}

/** For a statement whose rows were not known one by one: links, and rows that may exist already. */
export function settleRows(
  session: Session,
  [{ kind, change }]: Batch,
  rows: ReadonlyArray<Row>,
  writtenAt: number
): Array<Instance> {
  return rows.map((returned) => {
    const row = { ...newRow(change.binding, [], undefined), returned }
    if (kind === "insert") return settleInsert(session, row, writtenAt)
    const before = asLastKnown(session, row)
    settleRemoval(session, change.binding, before, writtenAt)
    return before
  })
}

/** A rollback to a savepoint puts a deleted row back in the identity map, where it must still show whose work it is. */
function asLastKnown({ map }: Session, row: RowChange): Instance {
  const entity = entityOf(row, undefined)
  const [space, id] = [map.space(row.binding), idIn(row.binding.key, entity)]
  const { stamp } = space.history(id)
  const last = stamp === unstamped ? stampOf(space.entries.get(id)?.stored ?? entity) : stamp
  return last === unstamped ? entity : entityOf(row, last)
}
