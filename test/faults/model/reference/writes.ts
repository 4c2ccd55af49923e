/**
 * What saving or removing a copy does. Each function applies the write to the reference and gives its verdict; the
 * caller takes the write back if the unit refuses it.
 *
 * An edit has a `column`, its new `value`, the value that its copy had `shown`, the value as it was `given`, and the
 * `objects` that it came in. It `isRepeat` if it gives the value that was shown.
 */
import { columnsOf, foreignKeys, tables } from "../schema.ts"
import { cascadeOf, isFromElsewhere, judgeOutdated, judgeVersion, locate, originOf } from "./copies.ts"
import { isInLimbo, judgeOrphanWrite, makeOrphan, removeRow, removesOrphans, writeToCascaded } from "./removal.ts"
import { hiddenFrom } from "./rivals.ts"
import { agreementOf, judgeEdit } from "./sight.ts"
import { mayBeRefused, mayConflict, mustBeRefused, mustConflict, mustSucceed, skip, strictest } from "./verdicts.ts"

const saveOf = (reference, edit) => reference.log.find(({ kind, edits }) => kind === "save" && edits.includes(edit))

const unsavedEdits = (reference, copy) => copy.edits.filter((edit) => !saveOf(reference, edit))

const doesNothing = mustSucceed("an old copy is saved with no edit")

/** Edits of one column in a chain act as one, from the value shown before the first to the value of the last. */
function collapse(edits) {
  const byColumn = new Map()
  for (const edit of edits) {
    const { shown, objects } = byColumn.get(edit.column) ?? { shown: edit.shown, objects: [] }
    const isRepeat = shown === edit.value
    byColumn.set(edit.column, { ...edit, source: edit, shown, isRepeat, objects: [...objects, ...edit.objects] })
  }
  return [...byColumn.values()]
}

/** "Rebuilt copies": every field that differs from the row is an edit. */
function withDifferences(reference, copy, row, named) {
  const origin = originOf(copy)
  const isNamed = (column: string) => [...copy.edits, ...named].some((edit) => edit.column === column)
  const differs = (column: string) => origin.shows[column] !== row.values[column]
  const differences = copy.type.fields
    .map(columnsOf)
    .filter((columns) => !isNamed(columns[0]) && columns.some(differs))
    .flat()
    .map((column) => {
      const value = origin.shows[column]
      return { column, value, shown: value, objects: origin.objects, isRepeat: true }
    })
  // The docs do not say whether the differences apply once, as edits do, or are looked for anew.
  if (differences.length > 0 && saveOf(reference, origin)) skip()
  const isNews = ({ column, value }) => differs(column) && value !== row.values[column]
  return [...named, ...differences].map((edit) => (edit.isRepeat && isNews(edit) ? { ...edit, isRepeat: false } : edit))
}

/** While a rival's write may be hidden, the unit cannot tell a change from none. Those outcomes are left open. */
export function requireClearChange(reference, type, row, edits, isCurrent: boolean): void {
  const hidden = hiddenFrom(row, type)
  if (hidden.length === 0) return
  if (reference.conflict || (tables[row.table].isVersioned && !type.isVersioned)) skip()
  if (edits.some(({ column, value }) => hidden.some((write) => write.column === column && write.value === value)))
    skip()
  const isIdle = ({ column, value }) => value === row.values[column]
  if (edits.some((edit) => isIdle(edit) && hidden.some(({ column }) => column === edit.column))) skip()
  if (!isCurrent && edits.every(isIdle)) skip()
}

/** Applies edits that have been judged. If `canOrphan` says so for a foreign key, clearing it leaves an orphan. */
export function applyEdits(reference, row, type, edits, canOrphan): void {
  for (const edit of edits) {
    const { column, value } = edit
    const leaves = value === null && row.values[column] !== null && removesOrphans(row.table, column)
    if (value !== row.values[column] && reference.rows.get(`${foreignKeys[column]} ${value}`)?.orphanedBy) skip()
    reference.edit(row, type, edit)
    if (leaves && canOrphan(column)) makeOrphan(reference, row, column)
    else if (column === row.orphanedBy && value !== null) reference.amend(row, { orphanedBy: undefined })
  }
}

function saveToRow(reference, copy, row, named, isChecked: boolean) {
  if (isInLimbo(reference, row)) skip()
  const origin = originOf(copy)
  if (origin.isRebuilt && !copy.type.isVersioned && hiddenFrom(row, copy.type).length > 0) skip()
  const edits = origin.isRebuilt ? withDifferences(reference, copy, row, named) : named
  const version = judgeVersion(reference, copy, row)
  requireClearChange(reference, copy.type, row, edits, version.outcome === "must succeed")
  if (edits.length === 0 && !isChecked && version.outcome !== "must succeed")
    return origin.isRebuilt || origin.rolledBack ? mayConflict("an old copy may have no edit") : doesNothing
  const verdicts = [version]
  if (version.outcome !== "must conflict") verdicts.push(...edits.map((edit) => judgeEdit(reference, copy, row, edit)))
  if (row.orphanedBy) verdicts.push(judgeOrphanWrite(reference, "an orphan is edited"))

  // An edit that a later `with` overwrote was never written itself, so it may count as saved or as a rival.
  const lastEdits = (chain) => collapse(chain).map(({ source }) => source)
  if (lastEdits(copy.edits).some((edit) => saveOf(reference, edit)?.overwritten.includes(edit)))
    verdicts.push(mayBeRefused("a later copy of the chain was saved first"))
  const unsaved = unsavedEdits(reference, copy)
  if (unsaved.length < copy.edits.length) verdicts.push(mustSucceed("a saved edit is not repeated"))
  if (origin.isRebuilt) verdicts.push(mustSucceed("a rebuilt copy is saved"))
  else if (isFromElsewhere(reference, copy)) verdicts.push(mustSucceed("an earlier unit's copy is saved"))

  const traits = { isUnread: !copy.isRead || isFromElsewhere(reference, copy), isToPending: copy.isPending }
  const logged = edits.map((edit) => ({ ...edit, ...traits, agreement: agreementOf(reference, copy, row, edit) }))
  applyEdits(reference, row, copy.type, logged, (column) => copy.type.belongsTo?.[column])
  const overwritten = unsaved.filter((edit) => !lastEdits(unsaved).includes(edit))
  reference.record({ kind: "save", copy, edits: [origin, ...unsaved], overwritten })
  return strictest(verdicts)
}

/** `save(copy)`, or `update(copy, patch)` with the patch's edits. It `isChecked` if a `version` is passed too. */
export function saveCopy(reference, copy, patchEdits, isChecked = false) {
  const edits = collapse([...unsavedEdits(reference, copy), ...patchEdits])
  const { isRebuilt, rolledBack, isSuspect } = originOf(copy)
  const outdated = judgeOutdated(reference, copy)
  if (outdated) return outdated
  const { row, isRemoved } = locate(reference, copy)
  if (row) return saveToRow(reference, copy, row, edits, isChecked)
  const cascade = isRemoved && cascadeOf(reference, copy)
  if (cascade) return writeToCascaded(reference, cascade, (it) => saveToRow(reference, copy, it, edits, isChecked))
  if (isRemoved) {
    if (edits.length === 0) return mayConflict("a removed row is saved with no edit")
    return (isFromElsewhere(reference, copy) ? mustConflict : mustBeRefused)("the unit has removed the row")
  }
  if (isRebuilt && !copy.type.isVersioned) return mustBeRefused("a rebuilt copy's row is not found")
  if (edits.length > 0 || isChecked || isRebuilt) return mustConflict("the row is gone")
  return rolledBack || isSuspect ? mayConflict("an old copy may have no edit") : doesNothing
}

export function removeCopy(reference, copy) {
  const outdated = judgeOutdated(reference, copy)
  if (outdated) {
    const isRemovedAnyway = copy.isPending || !reference.rows.has(copy.address) || locate(reference, copy).isRemoved
    return isRemovedAnyway ? mayConflict("an outdated copy of a removed row is removed") : outdated
  }
  const { row, isRemoved } = locate(reference, copy)
  if (isRemoved) {
    // A row that is removed by name can no longer be moved out of its cascade.
    const cascade = cascadeOf(reference, copy)
    if (cascade) reference.record({ ...cascade, cause: undefined })
    const { version } = reference.rowsAtUnitStart.get(copy.address) ?? {}
    const isReplaced = reference.log.some(
      ({ kind, address, time }) => kind === "add" && address === copy.address && time <= reference.committed.time
    )
    const isDoubtful =
      isReplaced || originOf(copy).rolledBack || (isFromElsewhere(reference, copy) && copy.version !== version)
    return isDoubtful
      ? mayConflict("an outdated copy of a removed row is removed")
      : mustSucceed("a row is removed again")
  }
  if (!row) return mustConflict("the row is gone")
  if (isInLimbo(reference, row)) skip()
  if (tables[row.table].isVersioned && !copy.type.isVersioned && row.hidden.length > 0) skip()
  return strictest([judgeVersion(reference, copy, row), removeRow(reference, row, copy.type)])
}
