/**
 * Whether a copy may be used for a write. A copy has the `type`, `address`, `life`, `orgId` and `version` of its row, the
 * values that it `shows`, and the time `seenAt` at which its `unit` last gave it. After a rollback, `undone` lists the
 * columns in which it shows lost work.
 */
import { mayBeRefused, mayConflict, mustConflict, mustSucceed, skip, strictest } from "../model/reference/verdicts.ts"

/** A ValidationError at once. */
export const mustBeInvalid = (why: string) => ({ outcome: "must be invalid", rank: 5, why })

export const otherTenant = mustBeInvalid("the row belongs to another tenant")

/** Gives the copy's row, or undefined if that is purged. */
export function rowOf(reference, copy) {
  const row = reference.rows.get(copy.address)
  if (row?.life === copy.life) return row.purgedBy ? (row.isOpen ? skip() : undefined) : row
  // A copy is taken for the row that now has its key, unless the unit knows better.
  const isKnownToBeOld = copy.unit === reference.unit && row?.replaces?.life === copy.life
  return row === undefined || (isKnownToBeOld && row.replaces.purgedBy === "name" && !copy.undone) ? undefined : skip()
}

/** What holds for every write. To an older copy, a write by filter that has reached its row is a rival. */
function judgeCopy(reference, copy, row) {
  if (copy.undone) return mayConflict("the copy may show rolled back work")
  if (copy.type.isVersioned && copy.unit !== reference.unit && copy.version !== row.base)
    return mustConflict("the copy's version is old")
  if (copy.type.isVersioned && row.filteredAt > copy.seenAt) return mayConflict("a write by filter raised the version")
  return mustSucceed(copy.unit === reference.unit ? undefined : "an earlier unit's copy is used")
}

function judgeColumn(reference, copy, row, column: string, value) {
  const [shown, held] = [copy.shows[column], row.values[column]]
  const isLoss = shown !== held && (column === "stock" ? value !== shown || value !== held : value !== held)
  if (isLoss && copy.undone?.includes(column)) return mustConflict("the copy shows rolled back work")
  if (row.editedAt[column] > copy.seenAt) {
    if (!isLoss || copy.undone) return mayBeRefused("the copy has missed an edit")
    return mustConflict(`the copy has missed a change${row.filteredAt > copy.seenAt ? ", and a write by filter" : ""}`)
  }
  // "Rolled-back SQL" in docs/writing.md. The unit cannot tell which rows that or a write by filter had reached.
  if (shown !== held && copy.isSuspect) return mayBeRefused("the copy may show rolled back SQL")
  const mayHaveMissed = shown !== held && reference.setByFilter.has(`${row.type.table} ${column}`)
  return mayHaveMissed ? mayBeRefused("a write by filter may have made the difference") : mustSucceed()
}

function judgeDeletion(copy, row, patch) {
  if (row.isOpen) {
    // The docs do not say whether these save a row from its cascade.
    if ("ownerId" in patch && (patch.ownerId === null || patch.ownerId === row.values.ownerId)) skip()
    return mayBeRefused("the row may be deleted by now")
  }
  if (row.isDeleted) return mustConflict("the row is deleted")
  return mustSucceed(copy.isDeleted ? "the copy shows a deletion that is taken back" : undefined)
}

/** With `followsRow`, the values do not come from what the copy shows, as with a link or an increment. */
export function judgeChange(reference, copy, patch, followsRow = false) {
  if (!reference.reaches(copy.orgId)) return otherTenant
  const row = rowOf(reference, copy)
  if (!row) return mustConflict("the row is purged")
  const edits = followsRow ? [] : Object.entries(patch)
  return strictest([
    judgeCopy(reference, copy, row),
    judgeDeletion(copy, row, patch),
    ...edits.map(([column, value]) => judgeColumn(reference, copy, row, column, value))
  ])
}

/** For `remove`, `purge` and `restore`. */
export function judgeRemoval(reference, copy, method: string) {
  if (!reference.reaches(copy.orgId)) return otherTenant
  const row = rowOf(reference, copy)
  if (!row) {
    const isOwnWork = reference.rows.has(copy.address) && method !== "restore"
    return isOwnWork ? mayConflict("the unit has purged the row") : mustConflict("the row is purged")
  }
  const verdict = judgeCopy(reference, copy, row)
  if (method !== "remove" || !row.isDeleted) return strictest([mustSucceed(`a row is ${method}d`), verdict])
  if (row.writtenAt === 0 && !copy.isDeleted) return mustConflict("another unit has deleted the row")
  const isDoubtful = verdict.outcome !== "must succeed" || row.filteredAt > copy.seenAt
  return isDoubtful ? mayConflict("an old copy of a deleted row is removed") : mustSucceed("a row is removed again")
}
