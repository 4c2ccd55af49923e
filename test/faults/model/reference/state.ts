/**
 * The reference's state: the rows as the running unit must see them, and a log of all that the unit has done to them.
 * It has no flush and no identity map, because neither may change a result. The files beside this one hold the rules.
 *
 * A row is immutable. Its `address` is its table and key, and its `id` tells it from a later row with the same key.
 * A generated key is a name such as "book4.id", whether or not the database has given it a number yet.
 */
import { saltOf } from "../dice.ts"
import { firstRows, tables } from "../schema.ts"

export const addressOf = (table: string, values) => `${table} ${tables[table].key.map((column) => values[column])}`

/** A copy that was never read is saved without a read, so its edit may be sent although the row holds that value. */
export const mayBeWritten = (edit) => edit.isChange || (edit.isUnread && !edit.isRepeat)

export class Reference {
  /** A clock that orders the log's entries and the copies. */
  now = 0
  unit = 0
  rows = new Map()
  rowsAtUnitStart = new Map()
  /** Entries of the kinds add, edit, save, remove and flush. A rollback takes its entries away. */
  log = []
  /** The state at the last commit, and at the start of each open nested unit. */
  scopes = []
  /** "possible" or "due", once a write has been accepted that the next flush may or must refuse. */
  conflict: string | undefined
  conflictCause: string | undefined
  conflictSince = 0
  /** The row that a rival has deleted under the running unit. */
  lostRow

  constructor() {
    for (const [table, rows] of Object.entries(firstRows))
      for (const { version, ...values } of rows)
        this.amend(this.add(table, values, saltOf(addressOf(table, values))), { version })
    this.scopes = [this.snapshot()]
  }

  get committed() {
    return this.scopes[0]
  }

  startUnit(): void {
    this.unit++
    this.log = []
    this.lostRow = undefined
    for (const row of this.rows.values()) this.amend(row, { base: row.version, baseTime: 0, hidden: [] })
    this.rowsAtUnitStart = new Map(this.rows)
    this.scopes = [this.snapshot()]
  }

  snapshot() {
    return { rows: new Map(this.rows), logLength: this.log.length, time: this.now }
  }

  restore({ rows, logLength }): void {
    this.rows = new Map(rows)
    this.log.length = logLength
  }

  record(entry): void {
    this.log.push({ ...entry, time: ++this.now })
  }

  expectConflict(conflict: string, cause?: string): void {
    if (this.conflict === "due") return
    this.conflict = conflict
    this.conflictCause = cause
    this.conflictSince = this.now
  }

  rowsOf(table: string) {
    return [...this.rows.values()].filter((row) => row.table === table)
  }

  amend(row, changes) {
    const amended = { ...this.rows.get(row.address), ...changes }
    this.rows.set(row.address, amended)
    return amended
  }

  /**
   * `version` is the committed one. `base` is the last that this unit did not write, which the row got at `baseTime`.
   * `hidden` lists the values that a rival has overwritten, and that the identity map may still show.
   */
  add(table: string, given, salt: number) {
    const values = { ...tables[table].defaults, ...given }
    const address = addressOf(table, values)
    const row = { id: this.now + 1, table, address, values, salt, base: 0, baseTime: 0, hidden: [] }
    this.rows.set(address, row)
    this.record({ kind: "add", rowId: row.id, address })
    return row
  }

  /** Every accepted edit is logged. It `isChange` only if the row held another value. */
  edit(row, type, edit) {
    const { values, id, address } = this.rows.get(row.address)
    const previous = values[edit.column]
    this.record({ ...edit, kind: "edit", rowId: id, address, type, previous, isChange: previous !== edit.value })
    return this.amend(row, { values: { ...values, [edit.column]: edit.value } })
  }

  remove(row, details = {}): void {
    this.rows.delete(row.address)
    this.record({ kind: "remove", rowId: row.id, address: row.address, row, ...details })
  }

  historyOf(rowId: number, since = 0) {
    return this.log.filter((entry) => entry.rowId === rowId && entry.time > since)
  }

  /** Whether the unit may have sent a write for the row. */
  hasWritten(rowId: number): boolean {
    return this.historyOf(rowId).some((entry) => entry.kind !== "edit" || mayBeWritten(entry))
  }

  /** The time up to which everything is sure to be in the database. */
  get flushedAt(): number {
    return this.log.findLast((entry) => entry.kind === "flush" && entry.isComplete)?.time ?? 0
  }

  mayBeStaged(row): boolean {
    return this.historyOf(row.id, this.flushedAt).length > 0
  }
}
