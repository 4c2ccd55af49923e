/** Keeps every entity and pending row that a program has ever held, and checks each one that the unit gives. */
import { classes } from "./entities.ts"
import { originOf } from "./reference/copies.ts"
import { mayBeDeleted } from "./reference/removal.ts"
import { hiddenFrom, reveal } from "./reference/rivals.ts"
import { concreteType, foreignKeys, tables } from "./schema.ts"
import { columnValue } from "./values.ts"

export class CopyPool {
  /** The program's variables, each with a `name` and a `copy`. Several may hold one object. */
  variables = []
  private readonly byEntity = new Map()
  private readonly trial

  constructor(trial) {
    this.trial = trial
  }

  get all() {
    return [...this.byEntity.values()]
  }

  keep(name: string, copy) {
    this.byEntity.set(copy.entity, copy)
    this.variables.push({ name, copy, salt: this.trial.dice.roll() })
    this.trial.transcript.name(copy.entity, name)
    return copy
  }

  keepPending(name: string, entity, type, { id, address }) {
    const { unit } = this.trial.reference
    const times = { givenAt: ++this.trial.reference.now, seenAt: Number.POSITIVE_INFINITY }
    return this.keep(name, {
      entity,
      type,
      address,
      rowId: id,
      unit,
      ...times,
      edits: [],
      isRead: true,
      isPending: true
    })
  }

  pendingOf(row) {
    const variable = this.variables.find(({ copy }) => copy.isPending && copy.rowId === row.id)
    return variable?.copy
  }

  drop(isDropped): void {
    this.variables = this.variables.filter(({ copy }) => !isDropped(copy))
  }

  showsOf(entity, type) {
    const shows = {}
    for (const column of type.columns) shows[column] = this.trial.keys.encode(column, columnValue(entity, column))
    return shows
  }

  /**
   * Checks an entity that the unit gave for a row, and keeps it. A read that `isFresh` has asked the database. The
   * result of saving a `source` that was never read may show that copy's values where the unit has changed none.
   */
  receive(name: string, entity, readType, row, { isFresh = false, source = undefined } = {}) {
    const { reference, keys } = this.trial
    const known = this.byEntity.get(entity)
    // A unit that is bound to fail promises nothing about what it shows.
    if (reference.conflict === "due") {
      if (known?.unit === reference.unit) known.seenAt = ++reference.now
      return undefined
    }
    // A save with no edit gives the copy of a deleted row back as it is.
    if (source?.entity === entity && row.orphanedBy && mayBeDeleted(reference)) return undefined
    // So it does with another unit's copy, if it has not read the row. That tells nothing new about the copy.
    if (source?.entity === entity && source.unit !== reference.unit && !originOf(source).isRebuilt) return undefined
    const type = concreteType(readType, row)
    this.trial.check(entity instanceof classes[type.name], "an entity has the wrong class", () => [entity, type.name])
    const isRow = (column: string) => keys.encode(column, entity[column]) === row.values[column]
    this.trial.check(tables[row.table].key.every(isRow), "an entity has the wrong key", () => [entity, row.address])
    const shows = this.showsOf(entity, type)
    const isRead = source === undefined || (source.isRead && source.unit === reference.unit)
    this.checkValues(name, shows, type, row, { isFresh, isRead, isSaved: source !== undefined })
    if (type.isVersioned && source === undefined && (isFresh || hiddenFrom(row, type).length === 0)) {
      const isRight = reference.hasWritten(row.id) ? entity.version >= row.base : entity.version === row.base
      this.trial.check(isRight, "a read shows the wrong version", () => [name, entity.version, row.base])
    }
    if (isFresh) reveal(reference, row, type)

    const sight = { rowId: row.id, unit: reference.unit, seenAt: ++reference.now }
    // A read can give an object from rolled-back work again, if the row is just like it.
    if (known && source === undefined) known.rolledBack = undefined
    if (known && !originOf(known).isRebuilt) return this.keep(name, Object.assign(known, sight))
    // If the unit gives back a rebuilt object itself, it is unclear from then on whether that still has edits.
    if (known) return this.drop((copy) => originOf(copy) === originOf(known))
    const { address } = row
    const { version } = entity
    return this.keep(name, {
      entity,
      type,
      address,
      ...sight,
      givenAt: sight.seenAt,
      givenFor: row.id,
      shows,
      version,
      isRead,
      isSaved: source !== undefined,
      edits: []
    })
  }

  private checkValues(name: string, shows, type, row, { isFresh, isRead, isSaved }): void {
    const { reference } = this.trial
    for (const column of type.columns) {
      const [shown, held] = [shows[column], row.values[column]]
      if (shown === held) continue
      const isChangedSince = (time: number) =>
        reference.historyOf(row.id, time).some((entry) => entry.column === column && entry.isChange)
      const hides = (write) => write.column === column && write.value === shown && !isChangedSince(write.flushedAt)
      if (!isFresh && hiddenFrom(row, type).some(hides)) continue
      if (!isRead && !isChangedSince(reference.committed.time)) continue
      // A copy cannot show a key that the database has not given yet.
      if (isSaved && column in foreignKeys && typeof held === "string" && reference.mayBeStaged(row)) continue
      const reason = isSaved ? "a saved copy shows the wrong value" : "a read shows the wrong value"
      this.trial.check(false, reason, () => [`${name}.${column} is ${shown}, and should be ${held}`])
    }
  }
}
