// What a unit knows of its rows, and what it has staged. It is pure, and these hold throughout:
// - The identity map holds only rows that the unit read, or wrote and got back. A copy that a user brings is a claim.
// - Edits are judged by revision, in revise.ts. Values decide only what to write, in `isHeldBy`.
// - Histories and drafts belong to a table and a key, not to a class, and eviction touches neither.

import type { TableInfo } from "../base/catalog.ts"
import type { Id } from "../base/mapped.ts"
import { sameValue } from "../base/values.ts"
import { WeakLog } from "../base/weak-log.ts"
import { Instance } from "../entity/instance.ts"
import type { Model } from "../entity/model.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn } from "../mapping/slot.ts"
import type { Draft } from "./draft.ts"
import { overlaid } from "./draft.ts"
import { Ledger, reborn } from "./ledger.ts"
import type { Level } from "./level.ts"
import type { Mark } from "./mark.ts"
import { SideEffects } from "./overwritten.ts"
import type { Stamp } from "./revision.ts"
import { stampOf, unstamped } from "./revision.ts"
import type { Listed } from "./space.ts"
import { Collection, Entry, Space } from "./space.ts"
import { isSuspect, noteRead } from "./suspect-reads.ts"

export const defaultCapacity = 100_000

export class IdentityMap {
  /** The ids of the columns that a write by filter has set. No revision tells which rows it reached. */
  setByFilter: Set<string> | undefined
  /** The ids of the tables from which one has deleted rows. */
  removedByFilter: Set<string> | undefined
  readonly sideEffects = new SideEffects()
  readonly #spaces = new Map<Model, Space>()
  readonly #collections = new Map<object, Map<Id, Collection>>()
  #oldest: Listed | undefined
  #newest: Listed | undefined
  #weight = 0
  #clock = 0
  #staleBefore = 0
  #pinned: Array<Entry> = []
  /** For entities that were given out again after the unit had changed their row and changed it back. */
  #restamped: WeakMap<Instance, Stamp> | undefined

  /** The copies that show staged changes, with the work that staged them. */
  #stagedCopies: WeakLog<Instance, Mark> | undefined

  constructor(
    private readonly capacity: number,
    private readonly state: { readonly level: Level }
  ) {}

  /** The bound for what is kept about written rows. A small map must not forget those early. */
  get writeCapacity(): number {
    return Math.max(this.capacity, defaultCapacity)
  }

  tick(): number {
    return ++this.#clock
  }

  space({ root }: Binding): Space {
    let space = this.#spaces.get(root.model)
    if (space === undefined) {
      space = new Space(root, this.#ledgerFor(root), this.#staleBefore)
      for (const other of this.#spaces.values()) if (other.ledger === space.ledger) space.shareWith(other)
      this.#spaces.set(root.model, space)
    }
    return space
  }

  /** Gives the entry for a row that was read at `readAt`. */
  track(space: Space, read: Instance, readAt: number): Entry {
    const id = idIn(space.root.key, read)
    const entry = space.entries.get(id)
    space.learnOfInsert(id)
    // A cursor or the cache can bring a state that the unit has since read anew, or overwritten.
    const isOlder = readAt < space.history(id).writtenAt || (entry !== undefined && readAt < entry.readAt)
    const entity = isOlder || space.ledger.layers.size === 0 ? read : this.#stamped(space, id, read)
    noteRead(entity, space.ledger, this.state.level)
    if (entry === undefined) return this.add(space, id, entity, isOlder ? 0 : readAt)
    if (!(isOlder && (entry.isFresh || entry.readAt > readAt))) {
      const isUndone = stampOf(entry.stored).mark?.rolledBack || isSuspect(entry.stored)
      const isOtherRow = !isOlder && this.seenBy(entry.stored).life !== stampOf(entity).life
      const binding = space.root.memberOf(entity)
      if (isUndone || isOtherRow || !sameRow(binding, entry.stored, entity)) {
        entry.observed = this.sideEffects.observed(entry.observed, binding, entry.stored, entry.readAt, entity)
        entry.stored = entity
        space.changedAt = Math.max(space.changedAt, isOlder ? this.tick() : readAt)
      }
      entry.readAt = isOlder ? 0 : readAt
    }
    this.touch(entry)
    return entry
  }

  /** The row as it is stored, with what is staged. */
  current(entry: Entry): Instance {
    const draft = entry.space.draft(entry.id)
    return draft === undefined ? entry.stored : this.#viewOf(entry, draft)
  }

  /** The same for the user, in whose hands it is then up to date. */
  readonly entityOf = (entry: Entry): Instance => {
    if (entry.space.ledger.layers.size === 0) return entry.stored
    const { stamp, writtenAt } = entry.space.history(entry.id)
    const entity = this.current(entry)
    if (stamp !== unstamped && stampOf(entity) !== stamp && entry.readAt >= writtenAt) this.restamp(entity, stamp)
    return entity
  }

  /** What an entity had seen when the unit last gave it out. */
  seenBy(entity: Instance): Stamp {
    const later = this.#restamped?.get(entity)
    return later === undefined || later.mark?.rolledBack ? stampOf(entity) : later
  }

  noteStaged(copy: Instance): Instance {
    this.#stagedCopies ??= new WeakLog()
    this.#stagedCopies.set(copy, this.state.level.mark)
    return copy
  }

  get hasStagedCopies(): boolean {
    return this.#stagedCopies !== undefined
  }

  isStagedCopy(value: unknown): value is Instance {
    return value instanceof Instance && this.#stagedCopies?.get(value)?.rolledBack === false
  }

  add(space: Space, id: Id, entity: Instance, readAt: number): Entry {
    const entry = new Entry(space, id, entity, readAt)
    entry.observed = this.sideEffects.atFirstSight
    space.entries.set(id, entry)
    this.#link(entry)
    return entry
  }

  touch(item: Entry | Collection): void {
    if (item.newer === undefined) return
    this.#unlink(item)
    this.#link(item)
  }

  pin(entry: Entry): void {
    if (entry.isPinned) return
    this.#unlink(entry)
    entry.pin = "pinned"
    this.#pinned.push(entry)
  }

  /** Once nothing is staged. */
  unpinAll(): void {
    for (const entry of this.#pinned) {
      if (entry.isPinned) this.#link(entry)
      entry.pin = undefined
    }
    if (this.#pinned.length > 0) this.#pinned = []
  }

  evict(item: Listed): void {
    if (item instanceof Entry && item.isPinned) item.pin = undefined
    else this.#unlink(item)
    item.forget()
  }

  /** The entry and the stale ones that came into the map right after it, which a loop is likely to ask for next. */
  staleRun(first: Entry, most: number): ReadonlyArray<Entry> {
    const run = [first]
    for (let next = first.newer; next instanceof Entry && run.length < most; next = next.newer) {
      if (next.space !== first.space || next.isFresh) break
      run.push(next)
    }
    return run
  }

  /** Called between operations, so that one result never holds two objects for a row. */
  trim(): void {
    while (this.#weight > this.capacity && this.#oldest !== undefined) this.evict(this.#oldest)
  }

  trimHistories(): void {
    for (const { ledger } of this.#spaces.values()) ledger.trim(this.writeCapacity)
  }

  collection(relation: object, id: Id, spaces: ReadonlyArray<Space>): ReadonlyArray<Entry> | undefined {
    const collection = this.#collections.get(relation)?.get(id)
    if (collection === undefined) return undefined
    const { readAt, entries } = collection
    const isValid =
      spaces.every((space) => readAt >= space.changedAt && readAt > space.staleBefore) &&
      entries.every((entry) => entry.space.entries.get(entry.id) === entry)
    if (!isValid) return undefined
    for (const entry of entries) this.touch(entry)
    this.touch(collection)
    return entries
  }

  keepCollection(relation: object, id: Id, entries: ReadonlyArray<Entry>, readAt: number): void {
    const home = this.#collections.get(relation) ?? new Map<Id, Collection>()
    this.#collections.set(relation, home)
    const earlier = home.get(id)
    if (earlier !== undefined) this.#unlink(earlier)
    const collection = new Collection(home, id, entries, readAt)
    home.set(id, collection)
    this.#link(collection)
  }

  /** After writes whose reach is unknown. A stale row is read again, and stays the same object if it is unchanged. */
  markAllStale(): void {
    this.#staleBefore = this.tick()
    for (const space of this.#spaces.values()) space.staleBefore = this.#staleBefore
  }

  /** After a write to `table`. Other entities on that table, and views, did not see it. */
  noteWrite(table: TableInfo, writer: Space | undefined): void {
    const now = this.tick()
    for (const space of this.#spaces.values()) {
      if (space === writer) space.changedAt = now
      else if (space.root.isView || space.root.isStoredIn(table)) space.staleBefore = now
    }
  }

  forgetCollections(): void {
    for (const home of this.#collections.values()) for (const collection of home.values()) this.evict(collection)
  }

  /** Pinned entries stay. */
  evictAll(): void {
    while (this.#oldest !== undefined) this.evict(this.#oldest)
  }

  /** The same object for as long as it shows the same. */
  #viewOf(entry: Entry, draft: Draft): Instance {
    const binding = entry.space.root.memberOf(entry.stored)
    const values = overlaid(binding, entry.stored, draft)
    this.pin(entry)
    if (values === undefined) return entry.stored
    const shows = (entity: Instance | undefined): boolean =>
      entity?.constructor === entry.stored.constructor && sameValue(binding.pick(entity), values)
    const last = entry.pin === "pinned" ? undefined : entry.pin
    entry.pin = [draft.copy, last].find(shows) ?? binding.make(values, entry.space.history(entry.id).stamp)
    return this.noteStaged(entry.pin)
  }

  #ledgerFor({ key }: Binding): Ledger {
    const ids = key.map(({ columnId }) => columnId)
    for (const { ledger } of this.#spaces.values()) {
      if (ledger.key.length === ids.length && ids.every((id) => ledger.key.includes(id))) return ledger
    }
    return new Ledger(ids)
  }

  /** A row that is read back has seen the unit's changes, and is undone by the same rollback as they are. */
  #stamped(space: Space, id: Id, read: Instance): Instance {
    // The user's own SQL, or someone else, has put a row in the place of one that the unit removed.
    if (space.history(id).isRemoved) {
      const { mark } = this.state.level
      space.ledger.record(space.rowId(id), reborn(mark, 0), mark)
    }
    const { stamp } = space.history(id)
    if (stamp === unstamped) return read
    const { make, pick } = space.root.memberOf(read)
    return make(
      pick(read),
      space.draft(id) === undefined ? stamp : { ...unstamped, mark: stamp.mark, life: stamp.life }
    )
  }

  /** For an entity that shows all that the unit has done to its row. */
  restamp(entity: Instance, stamp: Stamp): void {
    this.#restamped ??= new WeakMap()
    this.#restamped.set(entity, stamp)
  }

  #link(item: Listed): void {
    item.older = this.#newest
    item.newer = undefined
    if (this.#newest === undefined) this.#oldest = item
    else this.#newest.newer = item
    this.#newest = item
    this.#weight += item.weight
  }

  #unlink(item: Listed): void {
    const { older, newer } = item
    if (older === undefined) this.#oldest = newer
    else older.newer = newer
    if (newer === undefined) this.#newest = older
    else newer.older = older
    item.older = item.newer = undefined
    this.#weight -= item.weight
  }
}

/** Whether two values of the field at `position` would be stored alike. */
export function sameField(binding: Binding, position: number, a: Instance, b: Instance): boolean {
  const name = binding.model.fields[position]?.name as string
  if (sameValue(a[name], b[name])) return true
  if (typeof a[name] !== "object" || typeof b[name] !== "object" || a[name] === null || b[name] === null) return false
  return binding.fieldSlots[position]?.every((slot) => slot.textIn(a) === slot.textIn(b)) ?? false
}

const sameRow = (binding: Binding, a: Instance, b: Instance): boolean =>
  a.constructor === b.constructor && binding.model.fields.every((_, position) => sameField(binding, position, a, b))
