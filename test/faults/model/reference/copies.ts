/**
 * What the reference knows about a copy, and whether the copy may be used at all: rules 4 and 5 of docs/writing.md.
 *
 * A copy has a `type`, an `address`, the `version` and the values that it `shows`, and the time `seenAt` at which its
 * `unit` last gave it. A `with` copy adds its `edits`, and keeps its `parent` and the `origin` of its chain.
 */
import { isOfType } from "../schema.ts"
import { openCascadeOf } from "./removal.ts"
import { hiddenFrom } from "./rivals.ts"
import { mayConflict, mustBeRefused, mustConflict, mustSucceed, skip } from "./verdicts.ts"

export const originOf = (copy) => copy.origin ?? copy

export const isFromElsewhere = (reference, copy) => copy.unit !== reference.unit

export function copyWith(parent, entity, edits) {
  const shows = { ...parent.shows, ...Object.fromEntries(edits.map(({ column, value }) => [column, value])) }
  return { ...parent, entity, shows, parent, origin: originOf(parent), edits: [...parent.edits, ...edits] }
}

/** Gives the copy's `row`, or says that it `isRemoved` by this unit. With neither, the row is gone. */
export function locate(reference, copy) {
  const row = reference.rows.get(copy.address)
  const has = (kind: string) => reference.log.some((entry) => entry.kind === kind && entry.address === copy.address)
  if (!isFromElsewhere(reference, copy)) return row?.id === copy.rowId ? { row } : { isRemoved: true }
  if (row && !isOfType(row, copy.type)) skip()
  if (!has("add")) return row ? { row } : { isRemoved: has("remove") }
  // The unit has added a row with this key. Only some copies are sure to mean the new row, or the one before it.
  const { isRebuilt, source } = originOf(copy)
  if (isRebuilt) return row && source?.rowId === row.id && !has("remove") ? { row } : skip()
  return reference.rowsAtUnitStart.has(copy.address) ? { isRemoved: true } : skip()
}

/** For a copy whose row is removed: the cascade that took the row, if that may not have been flushed. */
export function cascadeOf(reference, copy) {
  const rowId = isFromElsewhere(reference, copy) ? reference.rowsAtUnitStart.get(copy.address)?.id : copy.rowId
  const removal = reference.log.findLast((entry) => entry.kind === "remove" && entry.rowId === rowId)
  if (!removal?.cause || reference.log.some(({ kind, time }) => kind === "flush" && time > removal.time))
    return undefined
  return openCascadeOf(reference, copy.address) === removal ? removal : skip()
}

/** Undefined unless a rollback has surely outdated the copy. */
export function judgeOutdated(reference, copy) {
  if (originOf(copy).rolledBack !== "surely") return undefined
  return isFromElsewhere(reference, copy)
    ? mustConflict("the copy shows an earlier unit's rolled back work")
    : mustBeRefused("the copy shows rolled back work")
}

export function judgeVersion(reference, copy, row) {
  const { rolledBack, source } = originOf(copy)
  if (copy.isPending) return hiddenFrom(row, copy.type).length > 0 ? skip() : mustSucceed()
  if (copy.type.isVersioned) {
    if (copy.version < row.base) return mustConflict("the copy's version is old")
    if (copy.version > row.base && isFromElsewhere(reference, copy)) {
      if (!reference.hasWritten(row.id)) return mustConflict("the row never had the copy's version")
      // How far the unit has raised the version depends on its flushes, so only a version that it showed is sure.
      if (source?.unit !== reference.unit || originOf(source).rolledBack) skip()
    }
  }
  const { isSuspect, shows } = originOf(copy)
  const differs = isSuspect && Object.keys(shows).some((column) => shows[column] !== row.values[column])
  return rolledBack || differs ? mayConflict("the copy may show rolled back work") : mustSucceed()
}

/** Goes back to the innermost scope, and marks the copies that show the work that is lost. */
export function rollBack(reference, copies): void {
  const scope = reference.scopes.at(-1)
  for (const copy of copies) {
    if (copy.origin || !(copy.givenAt > scope.time) || copy.rolledBack) continue
    copy.isSuspect = true
    const before = reference.lostRow?.address === copy.address ? reference.lostRow : scope.rows.get(copy.address)
    // One object may stand for a row and then for an equal one that took its key.
    if (before && before.id === copy.givenFor) copy.rowId = copy.givenFor
    const edits = reference.historyOf(copy.rowId, scope.time).filter(({ time }) => time < copy.givenAt)
    // A copy that was never read shows a value that it repeats just as its source did.
    const isShown = ({ column, isChange, isRepeat, isUnread }) =>
      isChange && !(isRepeat && isUnread) && column in copy.shows && copy.shows[column] !== before.values[column]
    const mayBeWork = ({ isChange, isRepeat, isNewToCopy }) => isChange || !isRepeat || isNewToCopy || copy.isSaved
    if (before?.id !== copy.rowId || edits.some(isShown)) copy.rolledBack = "surely"
    else if (edits.some(mayBeWork)) copy.rolledBack = "perhaps"
  }
  reference.restore(scope)
  reference.conflict = undefined
}
