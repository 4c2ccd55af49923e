import type { Id } from "../base/mapped.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Draft } from "./draft.ts"
import { IdMap } from "./id-map.ts"
import type { Insertion } from "./insertion.ts"
import type { History, Ledger } from "./ledger.ts"
import { afterOwnWrites, noHistory } from "./ledger.ts"
import type { Observed } from "./overwritten.ts"
import type { Version } from "./revision.ts"
import { stampOf, unstamped, versionOf } from "./revision.ts"

/** A member of the list that orders entries and cached relations from least to most recently used. */
export interface Listed {
  older: Listed | undefined
  newer: Listed | undefined
  readonly weight: number
  forget(): void
}

/** One row as it was read. `readAt` is a reading of the map's clock, and 0 once the row may have moved on. */
export class Entry implements Listed {
  older: Listed | undefined = undefined
  newer: Listed | undefined = undefined
  /**
   * Set while the row is staged, when it is out of the list so that it is not evicted. It is then the entity that last
   * showed the row with its staged changes, if there is one. Each field here costs memory for every row.
   */
  pin: Instance | "pinned" | undefined = undefined

  constructor(
    readonly space: Space,
    readonly id: Id,
    public stored: Instance,
    public readAt: number
  ) {}

  get isPinned(): boolean {
    return this.pin !== undefined
  }

  get observed(): Observed | undefined {
    return this.space.observed?.get(this)
  }

  set observed(observed: Observed | undefined) {
    if (observed === undefined) return
    this.space.observed ??= new WeakMap()
    this.space.observed.set(this, observed)
  }

  get weight(): number {
    return 1
  }

  get isFresh(): boolean {
    return this.readAt > this.space.staleBefore
  }

  forget(): void {
    this.space.entries.delete(this.id)
    this.recordInsert()
  }

  /** A new row has no history while its entity can tell by which work it was inserted. */
  recordInsert(): void {
    const { space, id } = this
    const { mark } = stampOf(this.stored)
    if (mark !== undefined && !mark.rolledBack && !mark.isCommitted && space.history(id) === noHistory)
      space.ledger.record(space.rowId(id), { ...noHistory, stamp: { ...unstamped, mark } }, mark)
  }
}

/** The rows of one relation for one owner. */
export class Collection implements Listed {
  older: Listed | undefined = undefined
  newer: Listed | undefined = undefined
  readonly weight: number

  constructor(
    private readonly home: Map<Id, Collection>,
    private readonly id: Id,
    readonly entries: ReadonlyArray<Entry>,
    readonly readAt: number
  ) {
    this.weight = entries.length + 1
  }

  forget(): void {
    this.home.delete(this.id)
  }
}

/** The rows of one entity and its subclasses. */
export class Space {
  readonly entries = new IdMap<Entry>()
  /** When a row last came, went or changed, which outdates the cached relations. */
  changedAt = 0
  /** Only for rows that were read after a trigger or cascade. */
  observed: WeakMap<Entry, Observed> | undefined
  /** Those of the other classes that map the same rows. */
  readonly #siblings: Array<Space> = []
  /** Where each of the ledger's key columns is in this entity's key, if they are in another order. */
  readonly #keyOrder: ReadonlyArray<number> | undefined

  constructor(
    readonly root: Binding,
    readonly ledger: Ledger,
    public staleBefore: number
  ) {
    const order = ledger.key.map((id) => root.key.findIndex(({ columnId }) => columnId === id))
    if (order.some((from, to) => from !== to)) this.#keyOrder = order
  }

  /** A row's id in the ledger. */
  rowId(id: Id): Id {
    if (this.#keyOrder === undefined) return id
    const parts: ReadonlyArray<Id> = JSON.parse(id as string)
    return JSON.stringify(this.#keyOrder.map((index) => parts[index]))
  }

  /** The reverse. */
  idOf(rowId: Id): Id {
    const keyOrder = this.#keyOrder
    if (keyOrder === undefined) return rowId
    const parts: ReadonlyArray<Id> = JSON.parse(rowId as string)
    return JSON.stringify(parts.map((_, index) => parts[keyOrder.indexOf(index)]))
  }

  history(id: Id): History {
    return this.ledger.layers.size === 0 ? noHistory : this.ledger.history(this.rowId(id))
  }

  shareWith(other: Space): void {
    this.#siblings.push(other)
    other.#siblings.push(this)
  }

  /** Before a row is read. If another class has inserted it, the same rollback must outdate this class's entity. */
  learnOfInsert(id: Id): void {
    if (this.ledger.insertedBy === undefined) return
    for (const other of this.#siblings) other.entries.get(other.idOf(this.rowId(id)))?.recordInsert()
  }

  /** The version that the row has now, if only the unit has changed it since `version`. */
  versionNow(id: Id, binding: Binding, version: Version | undefined): Version | undefined {
    const read = binding.hasCounter ? undefined : this.fresh(id)?.stored
    // After a savepoint, a write takes `xmin` back to the transaction's own id.
    if (read !== undefined && versionOf(binding, read) === version) return version
    return afterOwnWrites(this.history(id), binding, version)
  }

  draft(id: Id): Draft | undefined {
    return this.ledger.drafts.size === 0 ? undefined : this.ledger.drafts.get(this.rowId(id))
  }

  /** The staged new row that was given this key. */
  added(id: Id): Insertion | undefined {
    const insertion = this.ledger.added.size === 0 ? undefined : this.ledger.added.get(this.rowId(id))
    return insertion?.state === "staged" ? insertion : undefined
  }

  /** The entry, if it is known to be the stored row. */
  fresh(id: Id): Entry | undefined {
    const entry = this.entries.get(id)
    return entry?.isFresh ? entry : undefined
  }
}
