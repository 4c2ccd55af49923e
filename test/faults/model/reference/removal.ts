/** Cascades, orphans and constraints: "Cascades" in docs/relations.md. */
import { concreteType, foreignKeys, relations } from "../schema.ts"
import { hiddenFrom } from "./rivals.ts"
import { mayBeRefused, mayConflict, mustSucceed, skip, strictest } from "./verdicts.ts"

/** The rows that point at the owner: the targets of a `hasMany`, or the links of a `manyToMany`. */
export const pointingAt = (reference, owner, { through, target, from }) =>
  reference.rowsOf(through ?? target.table).filter((row) => row.values[from] === owner.values.id)

export function removeRow(reference, row, type, isCascaded = false) {
  const verdicts = []
  for (const relation of relations.filter(({ owner, cascade }) => owner === type && cascade))
    for (const dependent of pointingAt(reference, row, relation)) {
      const dependentType = relation.through ? undefined : concreteType(relation.target, dependent)
      verdicts.push(mustSucceed("a removal cascades"), removeRow(reference, dependent, dependentType, true))
      if (dependentType) verdicts.push(judgeUnseenRow(dependent, dependentType))
    }
  reference.remove(row, { type, isCascaded })
  return strictest(verdicts)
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

/** An orphan can be linked again, unless a read had to delete it for the removal of an owner that it once had. */
export function judgeRescue(reference, orphan) {
  const staged = reference.log.filter(({ time }) => time > reference.flushedAt)
  const formerOwners = staged
    .filter(({ rowId, column }) => rowId === orphan.id && column in foreignKeys)
    .map(({ column, previous }) => `${foreignKeys[column]} ${previous}`)
  return staged.some(({ kind, address }) => kind === "remove" && formerOwners.includes(address))
    ? mayBeRefused("the orphan may have been deleted")
    : mustSucceed("an orphan is linked again")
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
  const labels = new Set()
  for (const { values } of reference.rows.values()) {
    for (const column in foreignKeys)
      if (values[column] != null && !reference.rows.has(`${foreignKeys[column]} ${values[column]}`)) skip()
    if (values.label == null) continue
    if (labels.has(values.label)) skip()
    labels.add(values.label)
  }
}
