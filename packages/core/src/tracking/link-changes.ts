import type { LinkRemoval } from "../base/batch.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Link } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import { idIn } from "../mapping/slot.ts"
import type { Value, Values } from "./insertion.ts"
import { Forward, Insertion, idOfValues, knownTexts } from "./insertion.ts"

/** A row at one end of a link. */
export interface End {
  /** Equal for equal keys. */
  readonly id: Id
  readonly key: Values
  readonly row: Insertion | { readonly binding: Binding; readonly id: Id }
}

/** The links that one owner loses. Times are readings of the staging clock. */
interface Drops {
  owner: End
  readonly pairs: Map<Id, { readonly target: End; readonly at: number }>
  /** Each time that it was to keep only some. */
  readonly sets: Array<{ readonly kept: ReadonlyMap<Id, End>; readonly at: number; readonly reachesStored: boolean }>
}

/**
 * The staged changes of one many-to-many relation. They need no read: a stored link goes if any change dropped it, and
 * a new one is made unless a later change dropped it.
 */
export class LinkChanges {
  readonly added: Array<{ readonly owner: End; readonly target: End; readonly at: number }> = []
  readonly #drops = new Map<Id, Drops>()

  constructor(readonly through: Link) {}

  link(owner: End, target: End, at: number): void {
    this.added.push({ owner, target, at })
  }

  unlink(owner: End, target: End, at: number): void {
    this.#dropsOf(owner).pairs.set(target.id, { target, at })
  }

  /** Without `reachesStored`, it drops only links that are staged. */
  keepOnly(owner: End, targets: ReadonlyArray<End>, at: number, reachesStored = true): void {
    this.#dropsOf(owner).sets.push({ kept: new Map(targets.map((target) => [target.id, target])), at, reachesStored })
  }

  /** Whether a change after `time` drops the link row of class `binding` that has these values. For a stored row it is 0. */
  dropsAfter(time: number, binding: Binding, valueIn: (slot: Slot) => Value): boolean {
    const { link, from, to } = this.through
    if (this.#drops.size === 0 || (link.parent !== undefined && !binding.model.extends(link.model))) return false
    const idAt = (slots: ReadonlyArray<Slot>): Id | undefined =>
      idOfValues(
        slots,
        slots.map((slot) => {
          const own = binding.slotLike(slot)
          return own && valueIn(own)
        })
      )
    const [owner, target] = [idAt(from), idAt(to)]
    const drops = owner === undefined ? undefined : this.#drops.get(owner)
    if (drops === undefined) return false
    if (target !== undefined && (drops.pairs.get(target)?.at ?? 0) > time) return true
    return drops.sets.some(
      ({ kept, at, reachesStored }) =>
        at > time && (reachesStored || time > 0) && (target === undefined || !kept.has(target))
    )
  }

  /** The stored links that go. Undefined if there can be none. */
  removal(spared: LinkRemoval["spared"]): LinkRemoval | undefined {
    const [pairs, cleared, kept]: [Array<KeyTexts>, Array<KeyTexts>, Array<KeyTexts>] = [[], [], []]
    for (const drops of this.#drops.values()) {
      const owner = storedKey(drops.owner)
      if (owner === undefined) continue
      const put = (list: Array<KeyTexts>, target: End): void => {
        const key = storedKey(target)
        if (key !== undefined) list.push([...owner, ...key])
      }
      for (const { target } of drops.pairs.values()) put(pairs, target)
      const [first, ...later] = drops.sets.filter(({ reachesStored }) => reachesStored)
      if (first !== undefined) cleared.push(owner)
      for (const [id, target] of first?.kept ?? []) if (later.every((set) => set.kept.has(id))) put(kept, target)
    }
    const { from, to } = this.through
    return pairs.length + cleared.length === 0 ? undefined : { from, to, pairs, cleared, kept, spared }
  }

  #dropsOf(owner: End): Drops {
    const drops = this.#drops.get(owner.id) ?? { owner, pairs: new Map(), sets: [] }
    // An added row may share its key with a removed one, whose stored links must still be found.
    if (!(owner.row instanceof Insertion)) drops.owner = owner
    this.#drops.set(owner.id, drops)
    return drops
  }
}

/** Undefined for a row that has no key yet, or never will. */
const storedKey = ({ key, row }: End): KeyTexts | undefined =>
  row instanceof Insertion && row.state === "cancelled" ? undefined : knownTexts(key)

/** `linkSlots` are the link table's columns that hold the row's key. */
export function endOf(binding: Binding, row: Instance | Insertion, linkSlots: ReadonlyArray<Slot>): End {
  const isNew = row instanceof Insertion
  const key = binding.key.map((slot) => (isNew ? new Forward(row, slot) : slot.textIn(row)))
  return { id: idOfValues(linkSlots, key) as Id, key, row: isNew ? row : { binding, id: idIn(binding.key, row) } }
}
