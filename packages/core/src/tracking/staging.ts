import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import type { Edits, Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Link } from "../session/resolve-relation.ts"
import type { Entry, IdentityMap } from "./identity-map.ts"
import { Forward, type Insertion, resolved, type Value, type Values } from "./insertion.ts"

/** A change to a stored row. It is replaced, never altered, so that a refused operation can put the old one back. */
export interface Staged {
  readonly binding: Binding
  readonly removes: boolean | "orphan"
  readonly current: Instance
  readonly values: Values
  /** The last edit of each field that this unit applied. */
  readonly edits: Edits
}

export const removalOf = (binding: Binding, entry: Entry, removes: true | "orphan"): Staged => ({
  binding,
  removes,
  current: entry.stored,
  values: [],
  edits: []
})

/** A row at one end of a link: its key's values, which a new row does not have yet. */
export interface End {
  readonly id: Id | Insertion
  readonly key: ReadonlyArray<Value>
}

/** What is to happen to one owner's links. */
export interface OwnerLinks {
  readonly owner: End
  /** Every link that is not listed goes. */
  cleared: boolean
  readonly targets: Map<End["id"], { readonly target: End; readonly linked: boolean }>
}

/** Everything that the next flush will write. */
export class Staging {
  readonly entries = new Set<Entry>()
  readonly insertions = new Set<Insertion>()
  /** Added and removed again. Rows that depend on them may have to follow. */
  readonly cancelled: Array<Insertion> = []
  readonly links = new Map<Link, Map<End["id"], OwnerLinks>>()
  /** A staged change may remove further rows when it is flushed. */
  mayCascade = false
  private readonly writers = new Set<Binding>()
  private readonly byKey = new Map<Binding, Map<Id, Insertion>>()

  constructor(private readonly map: IdentityMap) {}

  get isEmpty(): boolean {
    return this.entries.size + this.insertions.size + this.links.size === 0
  }

  set(entry: Entry, staged: Staged | undefined): void {
    this.map.setStaged(entry, staged)
    if (staged === undefined) this.entries.delete(entry)
    else this.entries.add(entry)
    if (staged !== undefined) this.writers.add(staged.binding)
  }

  add(insertion: Insertion): void {
    this.insertions.add(insertion)
    this.writers.add(insertion.binding)
    const { key, root } = insertion.binding
    const texts = knownTexts(key, insertion.values)
    if (texts === undefined) return
    const index = this.byKey.get(root) ?? new Map<Id, Insertion>()
    this.byKey.set(root, index.set(idOfTexts(key, texts), insertion))
  }

  cancel(insertion: Insertion): void {
    this.insertions.delete(insertion)
    this.cancelled.push(insertion)
    insertion.state = "cancelled"
  }

  /** Whether staged changes can reach an entity's rows unseen: through a view, a link or another entity on its table. */
  isHiddenFrom({ root, parts }: Binding): boolean {
    const others = [
      ...[...this.writers].filter((writer) => writer.root !== root),
      ...[...this.links.keys()].map(({ link }) => link)
    ]
    return others.some((other) =>
      parts.some(({ table }) => table.isView || other.parts.some((it) => it.table.id === table.id))
    )
  }

  /** Links are written before and after all else, so changes that reach a link table in different ways cannot share a flush. */
  reachesLinkTable({ parts: [{ table }] }: Binding, except: Link | "entities"): boolean {
    const links = [...this.links.keys()].flatMap((it) => (it === except ? [] : it.link))
    return [...links, ...(except === "entities" ? [] : this.writers)].some(
      ({ parts }) => parts[0].table.id === table.id
    )
  }

  /** The staged new row that was given this key. */
  added(binding: Binding, id: Id): Insertion | undefined {
    const insertion = this.byKey.get(binding.root)?.get(id)
    return insertion?.state === "staged" ? insertion : undefined
  }

  linksOf(link: Link, owner: End): OwnerLinks {
    const owners = this.links.get(link) ?? new Map<End["id"], OwnerLinks>()
    const links = owners.get(owner.id) ?? { owner, cleared: false, targets: new Map() }
    this.links.set(link, owners.set(owner.id, links))
    return links
  }

  /** After a flush, and on a rollback. */
  clear(): void {
    for (const entry of this.entries) this.map.setStaged(entry, undefined)
    for (const insertion of this.insertions) {
      if (insertion.state === "staged") insertion.state = "cancelled"
      // The user may keep the handle long after the unit.
      insertion.staging = insertion.returned = undefined
      insertion.values = []
    }
    // Clearing allocates, even when there is nothing to clear.
    for (const held of [this.entries, this.insertions, this.links, this.byKey, this.writers])
      if (held.size > 0) held.clear()
    if (this.cancelled.length > 0) this.cancelled.length = 0
    this.mayCascade = false
  }
}

/** Undefined unless every slot's value is known and not NULL. */
export function knownTexts(slots: ReadonlyArray<Slot>, values: Values): KeyTexts | undefined {
  const texts: Array<string> = []
  for (const { position } of slots) {
    const given = values[position]
    const value = given instanceof Forward && given.insertion.state === "cancelled" ? undefined : resolved(given)
    if (typeof value !== "string") return undefined
    texts.push(value)
  }
  return texts
}
