/** What another connection's write means to a running unit: rule 4 of docs/writing.md, and "The identity map". */
import { tables } from "../schema.ts"
import { skip } from "./verdicts.ts"

/** The rival's writes that reads of this class need not show yet. */
export const hiddenFrom = (row, type) => row.hidden.filter(({ seenBy }) => !seenBy.includes(type))

export function reveal(reference, row, type): void {
  if (row.hidden.length === 0) return
  reference.amend(row, { hidden: row.hidden.map((write) => ({ ...write, seenBy: [...write.seenBy, type] })) })
}

/** After an eviction or the user's own SQL, a row is read again unless it is staged. */
export function forget(reference, rows): void {
  for (const row of rows) if (row.hidden.length > 0 && !reference.mayBeStaged(row)) reference.amend(row, { hidden: [] })
}

/** Whether the unit has to send a write for this committed row. */
export function differs(reference, stored): boolean {
  const row = reference.rows.get(stored.address)
  return row?.id !== stored.id || Object.keys(row.values).some((column) => row.values[column] !== stored.values[column])
}

/** Skips a rival's write where the result would depend on whether the unit sends a statement that changes nothing. */
export function requireClearOutcome(reference, stored, column?: string): void {
  if (reference.conflict) skip()
  const history = reference.historyOf(stored.id, reference.committed.time)
  if (tables[stored.table].isVersioned) {
    if (history.some(({ type }) => !type.isVersioned)) skip()
    if (reference.mayBeStaged(stored) && !differs(reference, stored)) skip()
  } else if (history.some((entry) => entry.column === column)) {
    if (reference.rows.get(stored.address)?.values[column] === stored.values[column]) skip()
  }
}

/** The rival could lock the row, so the unit has flushed nothing of it since the last commit. */
export function rivalUpdated(reference, stored, column: string, value): void {
  const { isVersioned } = tables[stored.table]
  // A cascade reads its rows at the next flush, which may come after this write.
  const isCascaded = reference.historyOf(stored.id).some((entry) => entry.cause)
  if (isVersioned && differs(reference, stored))
    reference.expectConflict(isCascaded ? "possible" : "due", "a rival changed a staged row")
  const previous = stored.values[column]
  const version = isVersioned ? stored.version + 1 : undefined
  for (const { rows } of [reference, ...reference.scopes]) {
    const row = rows.get(stored.address)
    if (row?.id !== stored.id) continue
    rows.set(row.address, {
      ...row,
      values: row.values[column] === previous ? { ...row.values, [column]: value } : row.values,
      hidden: [...row.hidden, { column, value: previous, flushedAt: reference.flushedAt, seenBy: [] }],
      version,
      base: version,
      baseTime: reference.committed.time
    })
  }
}
