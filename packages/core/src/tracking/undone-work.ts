import { editsOf, originOf } from "../entity/instance.ts"
import type { RowRequest } from "./claim.ts"
import { isRemoved } from "./claim.ts"
import { sameField } from "./identity-map.ts"
import { givesCopy } from "./request.ts"
import type { Proposal, Version } from "./revision.ts"
import { stampOf, versionOf } from "./revision.ts"
import type { Entry } from "./space.ts"
import type { Tracker } from "./staging.ts"
import { isFromJoinedUnit, isSuspect } from "./suspect-reads.ts"

/** Whether the copy shows work that was rolled back. Where only its row can tell, that has been read. */
export function showsUndoneWork(
  { level }: Tracker,
  target: RowRequest,
  proposals: ReadonlyArray<Proposal>,
  entry: Entry | undefined
): boolean {
  const { request, space, id, copy } = target
  const origin = originOf(copy)
  if (stampOf(origin).mark?.rolledBack) return true
  const mayShowSql = givesCopy(request) && isSuspect(origin)
  if (!mayShowSql && !isFromJoinedUnit(origin, level)) return false
  return entry === undefined ? !isRemoved(space, id) : differsFromRow(target, proposals, entry, mayShowSql)
}

/** In a field that the request goes by, and that undone work may have set. */
function differsFromRow(
  { request, binding, space, id, copy }: RowRequest,
  proposals: ReadonlyArray<Proposal>,
  entry: Entry,
  mayShowSql: boolean
): boolean {
  const origin = originOf(copy)
  const stamp = stampOf(origin)
  // After a rollback, a rival's write can bring a counter to the number that the copy has.
  const isInVersion = (field: number): boolean =>
    binding.fieldSlots[field]?.some(({ columnId }) => {
      const flushedAt = stamp.revisions[columnId]?.flushedAt
      return flushedAt !== undefined && flushedAt <= (versionOf(binding, origin) as Version)
    }) === true
  // A restore or an increment goes by the row, whatever the copy shows.
  const fromCopy = proposals.filter(({ seen }) => seen !== undefined)
  const used = givesCopy(request) ? fromCopy.map(({ field }) => field) : [...binding.fieldSlots.keys()]
  const fields = mayShowSql ? used : used.filter(isInVersion)
  const { revisions } = space.history(id).stamp
  // A column that the unit has edited since is judged by its revisions.
  const isUnedited = (field: number) =>
    binding.fieldSlots[field]?.every(({ columnId }) => revisions[columnId] === undefined)
  return fields.some((field) => isUnedited(field) && !sameField(binding, field, origin, entry.stored))
}

/** If a joined unit's work turns out to be rolled back, its result stands for the staged copy again, so that a retry works. */
export function asBeforeRollback(target: RowRequest): RowRequest {
  const { binding, space, id, copy } = target
  const { staged } = stampOf(originOf(copy))
  const stored = staged && space.fresh(id)?.stored
  if (staged === undefined || stored === undefined || versionOf(binding, staged) === versionOf(binding, copy))
    return target
  if (space.versionNow(id, binding, versionOf(binding, staged)) !== versionOf(binding, stored)) return target
  if (copy === originOf(copy)) return { ...target, copy: staged }
  const edits = binding.model.fields.map((_, field) => editsOf(copy)[field] ?? editsOf(staged)[field])
  const values = binding.pick(staged).map((value, field) => (edits[field] === undefined ? value : edits[field].value))
  return { ...target, copy: binding.make(values, { kind: "copy", origin: originOf(staged), edits }) }
}
