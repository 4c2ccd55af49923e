import type { TableInfo } from "../base/catalog.ts"
import type { Id } from "../base/mapped.ts"
import { sameValue } from "../base/values.ts"
import { type Edits, type Instance, makerOf, type WriteMark } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn } from "../mapping/slot.ts"
import type { Staged } from "./staging.ts"

/** A member of the list that orders entries and cached relations from least to most recently used. */
interface Listed {
  older: Listed | undefined
  newer: Listed | undefined
  readonly weight: number
  forget(): void
}

/** One row. `readAt` is a reading of the map's clock, and 0 when the row's state was not read in this unit. */
export class Entry implements Listed {
  older: Listed | undefined = undefined
  newer: Listed | undefined = undefined
  staged: Staged | undefined = undefined

  constructor(
    readonly space: Space,
    readonly id: Id,
    public stored: Instance,
    public readAt: number
  ) {}

  get weight(): number {
    return 1
  }

  get isFresh(): boolean {
    return this.readAt > this.space.staleBefore
  }

  get current(): Instance {
    return this.staged?.current ?? this.stored
  }

  forget(): void {
    this.space.entries.delete(this.id)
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

/** What the unit's own flushes did to a row. It outlives the entry, so that eviction makes no false conflicts. */
export interface History {
  /** Every version from this one to `version` is the unit's own work. */
  readonly firstVersion: unknown
  readonly version: unknown
  readonly edits: Edits
  readonly removed: boolean
  readonly mark: WriteMark
}

/** The rows of one entity and its subclasses. */
export class Space {
  readonly entries = new Map<Id, Entry>()
  readonly histories = new Map<Id, History>()
  /** When a row last came, went or changed, which outdates the cached relations. */
  changedAt = 0

  constructor(
    readonly root: Binding,
    public staleBefore: number
  ) {}
}

export const defaultCapacity = 100_000

export class IdentityMap {
  private readonly spaces = new Map<Binding, Space>()
  private readonly collections = new Map<object, Map<Id, Collection>>()
  private oldest: Listed | undefined
  private newest: Listed | undefined
  private weight = 0
  private clock = 0
  private staleBefore = 0

  constructor(private readonly capacity: number) {}

  /** The bound for what is kept about written rows. A small map must not forget those early. */
  get writeCapacity(): number {
    return Math.max(this.capacity, defaultCapacity)
  }

  tick(): number {
    return ++this.clock
  }

  space({ root }: Binding): Space {
    let space = this.spaces.get(root)
    if (space === undefined) {
      space = new Space(root, this.staleBefore)
      this.spaces.set(root, space)
    }
    return space
  }

  /** Gives the entry for a row that was read at `readAt`. */
  track(space: Space, read: Instance, readAt: number): Entry {
    const id = idIn(space.root.key, read)
    const entity = space.histories.size === 0 ? read : withMark(space, id, read)
    const entry = space.entries.get(id)
    if (entry === undefined) {
      // A cursor can bring a row that the unit has written since.
      return this.add(space, id, entity, readAt < space.changedAt && space.histories.has(id) ? 0 : readAt)
    }
    if (entry.staged !== undefined) return entry
    const isOlder = readAt < entry.readAt
    if (!(isOlder && entry.isFresh)) {
      if (!sameRow(space.root.memberOf(entity), entry.stored, entity)) {
        entry.stored = entity
        space.changedAt = Math.max(space.changedAt, isOlder ? this.tick() : readAt)
      }
      entry.readAt = isOlder ? 0 : readAt
    }
    this.touch(entry)
    return entry
  }

  add(space: Space, id: Id, entity: Instance, readAt: number): Entry {
    const entry = new Entry(space, id, entity, readAt)
    space.entries.set(id, entry)
    this.link(entry)
    return entry
  }

  touch(item: Entry | Collection): void {
    if (item.newer === undefined) return
    this.unlink(item)
    this.link(item)
  }

  /** A staged entry leaves the list, so it cannot be evicted. */
  setStaged(entry: Entry, staged: Staged | undefined): void {
    if (entry.staged === undefined && staged !== undefined) this.unlink(entry)
    else if (entry.staged !== undefined && staged === undefined) this.link(entry)
    entry.staged = staged
  }

  evict(item: Listed): void {
    this.unlink(item)
    item.forget()
  }

  /** Called between operations, so that one result never holds two objects for a row. */
  trim(): void {
    while (this.weight > this.capacity && this.oldest !== undefined) this.evict(this.oldest)
  }

  remember(space: Space, id: Id, history: History | undefined): void {
    const { histories } = space
    histories.delete(id)
    if (history !== undefined) histories.set(id, history)
  }

  /** In bulk, because finding a Map's oldest key gets slow after many deletions. */
  trimHistories(): void {
    for (const { histories } of this.spaces.values()) {
      if (histories.size < this.writeCapacity * 1.25) continue
      for (const id of histories.keys()) {
        if (histories.size <= this.writeCapacity) break
        histories.delete(id)
      }
    }
  }

  collection(relation: object, id: Id, spaces: ReadonlyArray<Space>): ReadonlyArray<Entry> | undefined {
    const collection = this.collections.get(relation)?.get(id)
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
    const home = this.collections.get(relation) ?? new Map<Id, Collection>()
    this.collections.set(relation, home)
    const earlier = home.get(id)
    if (earlier !== undefined) this.unlink(earlier)
    const collection = new Collection(home, id, entries, readAt)
    home.set(id, collection)
    this.link(collection)
  }

  /** After writes whose reach is unknown. A stale row is read again, and stays the same object if it is unchanged. */
  markAllStale(): void {
    this.staleBefore = this.tick()
    for (const space of this.spaces.values()) space.staleBefore = this.staleBefore
  }

  /** After a write to `table`. Other entities on that table, and views, did not see it. */
  noteWrite(table: TableInfo, writer: Space | undefined): void {
    const now = this.tick()
    for (const space of this.spaces.values()) {
      if (space === writer) space.changedAt = now
      else if (
        space.root.members.some(({ parts }) => parts.some((it) => it.table.id === table.id || it.table.isView))
      ) {
        space.staleBefore = now
      }
    }
  }

  forgetCollections(): void {
    for (const home of this.collections.values()) for (const collection of home.values()) this.evict(collection)
  }

  /** Staged entries stay. */
  evictAll(): void {
    while (this.oldest !== undefined) this.evict(this.oldest)
  }

  /** Only when nothing is staged. */
  clear(): void {
    this.evictAll()
    for (const space of this.spaces.values()) space.histories.clear()
    this.markAllStale()
  }

  private link(item: Listed): void {
    item.older = this.newest
    item.newer = undefined
    if (this.newest === undefined) this.oldest = item
    else this.newest.newer = item
    this.newest = item
    this.weight += item.weight
  }

  private unlink(item: Listed): void {
    const { older, newer } = item
    if (older === undefined) this.oldest = newer
    else older.newer = newer
    if (newer === undefined) this.newest = older
    else newer.older = older
    item.older = item.newer = undefined
    this.weight -= item.weight
  }
}

/** The unit's own write, read back, is undone by the same rollback. Its version may then be given to another state. */
function withMark({ root, histories }: Space, id: Id, entity: Instance): Instance {
  const history = histories.get(id)
  if (history === undefined || history.removed) return entity
  const { model } = root.memberOf(entity)
  if (model.version !== undefined && entity[model.version.name] !== history.version) return entity
  const { make, pick } = makerOf(model)
  return make(pick(entity), history.mark)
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
