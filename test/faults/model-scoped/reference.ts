/**
 * The rows as the running unit must see them. It has no flush and no identity map, and imports nothing from Rowbound.
 *
 * A row is immutable. Its `life` tells it from a later row with the same `address`. A row that a cascade or the loss of
 * its owner has taken `isOpen` until a flush is sure to have carried that out. One that is purged stays until the unit
 * ends, with `purgedBy`. The times `editedAt`, `filteredAt` and `writtenAt` tell of the running unit only.
 */
import { columnsOf, firstRows, types } from "./schema.ts"

export const addressOf = (type, id: number) => `${type.table} ${id}`

export class Reference {
  now = 0
  unit = 0
  /** An `orgId`, "all", or undefined for a unit that was given none. */
  scope
  rows = new Map()
  /** The state at the last commit, and at the start of each open nested unit. */
  savepoints = []
  /** The columns that the unit has set by filter, in whichever rows. */
  setByFilter = new Set()

  constructor() {
    for (const type of Object.values(types))
      for (const { isDeleted, ...values } of firstRows)
        this.amend(this.add(type, { ...values, title: "a", stock: 0 }), { isDeleted, version: 1 })
  }

  startUnit(scope): void {
    Object.assign(this, { unit: this.unit + 1, scope, setByFilter: new Set() })
    for (const row of this.rows.values()) {
      if (row.purgedBy) this.rows.delete(row.address)
      else this.amend(row, { base: row.version, editedAt: {}, filteredAt: 0, writtenAt: 0, mustRise: false })
    }
    this.savepoints = [this.snapshot()]
  }

  snapshot() {
    return { rows: new Map(this.rows), time: this.now }
  }

  /** Goes back to the innermost savepoint, and notes in the copies that were given since which of their values are lost. */
  rollBack(copies): void {
    const { rows, time } = this.savepoints.at(-1)
    for (const copy of copies.filter(({ seenAt }) => seenAt > time)) {
      const [lost, kept] = [this.rows.get(copy.address), rows.get(copy.address)]
      copy.isSuspect = true
      if (lost !== kept) copy.undone = columnsOf(copy.type).filter((it) => copy.shows[it] !== kept?.values[it])
    }
    this.rows = new Map(rows)
  }

  reaches(orgId: number): boolean {
    return this.scope === "all" || this.scope === orgId
  }

  /** Those that a read can give. */
  visible(type, withDeleted = false) {
    return [...this.rows.values()]
      .filter((row) => row.type === type && !row.purgedBy && this.reaches(row.orgId) && (withDeleted || !row.isDeleted))
      .sort((a, b) => a.id - b.id)
  }

  childrenOf({ type, id }, withDeleted = false) {
    return this.visible(types[type.child], withDeleted).filter(({ values }) => values.ownerId === id)
  }

  amend(row, changes) {
    const amended = { ...this.rows.get(row.address), ...changes }
    this.rows.set(row.address, amended)
    return amended
  }

  write(row, changes) {
    return this.amend(row, { ...changes, writtenAt: ++this.now })
  }

  add(type, { id, orgId, ...given }) {
    const address = addressOf(type, id)
    const values = Object.fromEntries(columnsOf(type).map((column) => [column, given[column] ?? null]))
    const replaces = this.rows.get(address)
    const life = ++this.now
    const row = { type, id, address, life, salt: id, orgId, values, isDeleted: false, editedAt: {}, replaces }
    this.rows.set(address, row)
    return this.write(row, {})
  }

  set(row, patch) {
    const { values, editedAt } = this.rows.get(row.address)
    const times = Object.fromEntries(Object.keys(patch).map((column) => [column, ++this.now]))
    return this.write(row, { values: { ...values, ...patch }, editedAt: { ...editedAt, ...times } })
  }

  /** Unlike `set`, it can make an orphan, and save an open row by giving it another owner. */
  edit(row, patch): void {
    const { ownerId } = this.set(row, patch).values
    if (ownerId === row.values.ownerId) return
    const isOrphan = ownerId === null && row.type.canBeOrphan === true
    this.amend(row, { isDeleted: isOrphan, isOpen: isOrphan })
  }

  remove(row, isOpen = false): void {
    if (!row.isDeleted) for (const child of this.childrenOf(row)) this.remove(child, true)
    if (!row.isDeleted || row.isOpen) this.write(row, { isDeleted: true, isOpen })
  }

  restore(row): void {
    if (row.isDeleted) this.write(row, { isDeleted: false })
  }

  purge(row, purgedBy: string): void {
    for (const child of this.childrenOf(row, true)) this.purge(child, "cascade")
    this.write(row, { purgedBy, isOpen: purgedBy === "cascade" })
  }

  flush(): void {
    for (const row of this.rows.values()) if (row.isOpen) this.amend(row, { isOpen: false })
  }
}
