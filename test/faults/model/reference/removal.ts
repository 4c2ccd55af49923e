/** Cascades, orphans and constraints: "Cascades" in docs/relations.md. */
import { concreteType, foreignKeys, relations } from "../schema.ts"
import { differs, hiddenFrom } from "./rivals.ts"
import { mayBeRefused, mayConflict, mustSucceed, skip, strictest } from "./verdicts.ts"

/** The rows that point at the owner: the targets of a `hasMany`, or the links of a `manyToMany`. */
export const pointingAt = (reference, owner, { through, target, from }) =>
  reference.rowsOf(through ?? target.table).filter((row) => row.values[from] === owner.values.id)

/** `cause` is the owner whose removal cascades to this row, and the column that points at it. */
export function removeRow(reference, row, type, cause?) {
  const verdicts = []
  for (const relation of relations.filter(({ owner, cascade }) => owner === type && cascade))
    for (const dependent of pointingAt(reference, row, relation)) {
      const dependentType = relation.through ? undefined : concreteType(relation.target, dependent)
      const cascaded = removeRow(reference, dependent, dependentType, { ownerId: row.id, column: relation.from })
      verdicts.push(mustSucceed("a removal cascades"), cascaded)
      if (dependentType) verdicts.push(judgeUnseenRow(dependent, dependentType))
    }
  reference.remove(row, { type, cause })
  return strictest(verdicts)
}

/** The removal of a row that a cascade has taken, as long as no flush is sure to have carried that out. */
export function openCascadeOf(reference, address: string) {
  const last = reference.log.findLast((entry) => entry.kind === "flush" || entry.address === address)
  return last?.cause && last
}

function bringBack(reference, removal): void {
  if (reference.rows.has(removal.address)) skip()
  reference.rows.set(removal.address, removal.row)
  const removals = reference.log.filter(({ cause }) => cause?.ownerId === removal.rowId)
  for (const { address, time } of removals) {
    // Rows that were added since may have taken the keys that this one points at.
    if (reference.log.some((entry) => entry.kind === "add" && entry.time > time)) skip()
    const open = openCascadeOf(reference, address)
    if (open?.cause.ownerId === removal.rowId && !reference.rows.has(address)) bringBack(reference, open)
  }
}

/**
 * Until the next flush, a child "can still be moved to another owner, and any other edit to it is accepted but has no
 * effect". Any read may have been that flush. `write` gets the child, and gives a verdict.
 */
export function writeToCascaded(reference, removal, write) {
  const { column } = removal.cause
  bringBack(reference, removal)
  const since = reference.now
  const verdict = write(removal.row)
  const row = reference.rows.get(removal.address)
  const move = reference.historyOf(row.id, since).find((entry) => entry.column === column)
  if (move === undefined) removeRow(reference, row, removal.type, removal.cause)
  else if (move.value === null || !move.isChange) skip()
  return strictest([verdict, mayBeRefused(`a cascaded row is ${move ? "moved" : "edited"}`)])
}

/** For a write to a row that the unit looks up itself, and so may take from its identity map. */
export const judgeUnseenRow = (row, type) =>
  type.isVersioned && hiddenFrom(row, type).length > 0 ? mayConflict("a rival may be hidden") : mustSucceed()

export const removesOrphans = (table: string, column: string) =>
  relations.some(({ target, from, removeOrphans }) => removeOrphans && target.table === table && from === column)

/** A row that goes if its orphaned owner does. The docs do not say whether reads show it until then. */
export const isInLimbo = (reference, row) =>
  Object.entries(foreignKeys).some(
    ([column, table]) => reference.rows.get(`${table} ${row.values[column]}`)?.orphanedBy
  )

export const isFirm = (reference, row) => !row.orphanedBy && !isInLimbo(reference, row)

/** An orphan can be edited and linked again, unless a read had to delete one, and so deleted them all. */
export const mayBeDeleted = (reference): boolean =>
  [...reference.rows.values(), ...reference.log.flatMap(({ row }) => row ?? [])].some(
    (row) => row.orphanedBy && isInTheWay(reference, row)
  )

/** Of a new row with its key, the removal of an owner that it once had, or a change to a table that holds its links. */
function isInTheWay(reference, orphan): boolean {
  const staged = reference.log.filter(({ time }) => time > reference.flushedAt)
  const formerOwners = staged
    .filter(({ rowId, column }) => rowId === orphan.id && column in foreignKeys)
    .map(({ column, previous }) => `${foreignKeys[column]} ${previous}`)
  const linkTables = relations.filter(({ owner, through }) => owner.table === orphan.table && through)
  const needsItGone = ({ kind, address, rowId }) =>
    (kind === "remove" && formerOwners.includes(address)) ||
    (kind === "add" && address === orphan.address && rowId !== orphan.id) ||
    linkTables.some(({ through }) => address?.startsWith(`${through} `))
  return staged.some(needsItGone)
}

export const judgeOrphanWrite = (reference, why: string) =>
  mayBeDeleted(reference) ? mayBeRefused("the orphan may have been deleted") : mustSucceed(why)

/** If the row or a child of it is not inserted yet, that waits, and its generated key may come out of order. */
export function makeOrphan(reference, row, column: string): void {
  reference.amend(row, { orphanedBy: column, hasWaited: true })
  for (const other of [...reference.rows.values()])
    if (isInLimbo(reference, other)) reference.amend(other, { hasWaited: true })
}

export function deleteOrphan(reference, orphan): void {
  const { target } = relations.find(({ target, removeOrphans }) => removeOrphans && target.table === orphan.table)
  removeRow(reference, orphan, target)
}

/** What `flush()`, a commit and the like do. The flush before a read leaves the orphans. */
export function flushCompletely(reference): void {
  for (const row of reference.rows.values()) if (row.orphanedBy) deleteOrphan(reference, row)
  reference.record({ kind: "flush", isComplete: true })
}

/** The constraints hold after every step of a program, so that no flush may fail on one, whenever it comes. */
export function keepConstraints(reference): void {
  // Nor may a step take back the change by which the unit is to notice that a row is lost.
  if (reference.lostRow && !differs(reference, reference.lostRow)) skip()
  const labels = new Set()
  for (const { values } of reference.rows.values()) {
    for (const column in foreignKeys)
      if (values[column] != null && !reference.rows.has(`${foreignKeys[column]} ${values[column]}`)) skip()
    if (values.label == null) continue
    if (labels.has(values.label)) skip()
    labels.add(values.label)
  }
}
