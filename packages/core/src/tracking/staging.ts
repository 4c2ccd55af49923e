import { idOfTexts } from "../base/mapped.ts"
import type { Edit, Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Link } from "../mapping/relation.ts"
import { startsCascade } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import { type Applied, AppliedEdits } from "./applied-edits.ts"
import type { Claim, Draft } from "./draft.ts"
import type { IdentityMap } from "./identity-map.ts"
import type { Value, Values } from "./insertion.ts"
import { Insertion, knownTexts, noValues, valuesAt } from "./insertion.ts"
import type { History, Ledger, RowState } from "./ledger.ts"
import type { Level } from "./level.ts"
import { LinkChanges } from "./link-changes.ts"
import type { Revisions } from "./revision.ts"
import type { Space } from "./space.ts"
import type { UnitScope } from "./unit-scope.ts"

/** The part of a session that tracking needs. */
export interface Tracker {
  readonly map: IdentityMap
  readonly staging: Staging
  readonly level: Level
  readonly scope: UnitScope
  /** The unit works in the user's transaction. */
  readonly isJoined: boolean
}

/** A batch keeps one for each row, and a closure would be larger than a `RowState`. */
type Undo = RowState | (() => void)

const undo = (step: Undo): void => (typeof step === "function" ? step() : step.ledger.restore(step))

/** Everything that the next flush will write. */
export class Staging {
  /** In the order in which they were added. */
  readonly insertions = new Set<Insertion>()
  /** Added and removed again, with the time. Rows that depend on them may have to follow. */
  readonly cancelled = new Map<Insertion, number>()
  readonly links = new Map<Link, LinkChanges>()
  /** The spaces through which rows are staged. */
  readonly spaces = new Set<Space>()
  /** Each staged row, once for every change to it, so that an index can catch up. */
  touched: Array<Insertion | Claim> = []
  /** A staged change may remove rows that are not staged. */
  mayCascade = false
  /** Counts the changes. It never goes back, so it also tells whether anything was staged since an earlier reading. */
  clock = 0
  #appliedEdits: AppliedEdits | undefined
  /** How to take back the operation that is under way. */
  #journal: Array<Undo> | undefined
  /** The edits that it has applied. */
  #justApplied: Array<Edit | Instance> | undefined

  constructor(
    private readonly map: IdentityMap,
    private readonly state: { readonly level: Level }
  ) {}

  get unit(): object {
    return this.state.level.mark.unit
  }

  get isEmpty(): boolean {
    return this.spaces.size + this.links.size === 0
  }

  /** In the order in which they were first staged. */
  get drafts(): Array<Draft> {
    const ledgers = new Set<Ledger>()
    const drafts: Array<Draft> = []
    for (const { ledger } of this.spaces) ledgers.add(ledger)
    for (const ledger of ledgers) for (const draft of ledger.drafts.values()) drafts.push(draft)
    return ledgers.size > 1 ? drafts.sort((a, b) => a.stagedAt - b.stagedAt) : drafts
  }

  tick(): number {
    return ++this.clock
  }

  /** Keeps all that `work` stages or, if it throws, nothing. */
  allOrNothing<A>(work: () => A): A {
    const journal: Array<Undo> = []
    const applied: Array<Edit | Instance> = []
    this.#journal = journal
    this.#justApplied = applied
    try {
      return work()
    } catch (error) {
      journal.reverse().forEach(undo)
      for (const edit of applied) this.#appliedEdits?.delete(edit)
      throw error
    } finally {
      this.#journal = this.#justApplied = undefined
    }
  }

  put(claim: Claim, draft: Draft, history: History): void {
    const space = this.map.space(claim.binding)
    const { ledger } = space
    const id = space.rowId(claim.id)
    const { level } = this.state
    this.#journal?.push(ledger.stateOf(id))
    ledger.drafts.set(id, draft)
    ledger.record(id, history, level.mark)
    level.edited = true
    this.spaces.add(space)
    this.touched.push(claim)
    this.mayCascade ||= draft.removal === undefined ? draft.departures.length > 0 : startsCascade(draft.removal.binding)
  }

  add(binding: Binding, values: Values): Insertion {
    const insertion = new Insertion(binding, values, this.tick(), this.unit)
    this.#enter(insertion)
    return insertion
  }

  patch(insertion: Insertion, changes: Pick<Insertion, "values" | "patchedAt" | "departures">): void {
    const { values, patchedAt, departures } = insertion
    this.#journal?.push(() => Object.assign(insertion, { values, patchedAt, departures }))
    Object.assign(insertion, changes)
    this.touched.push(insertion)
    this.mayCascade ||= changes.departures.length > 0
  }

  cancel(insertion: Insertion): void {
    this.#journal?.push(() => {
      this.cancelled.delete(insertion)
      insertion.state = "staged"
    })
    this.cancelled.set(insertion, this.tick())
    insertion.state = "cancelled"
    this.mayCascade ||= startsCascade(insertion.binding)
  }

  linksOf(through: Link): LinkChanges {
    const changes = this.links.get(through) ?? new LinkChanges(through)
    this.links.set(through, changes)
    return changes
  }

  /** Whether a staged change to a relation drops this link row. `since` tells when the row got the values of its ends. */
  unlinks(binding: Binding, valueIn: (slot: Slot) => Value, since: (ends: ReadonlyArray<Slot>) => number): boolean {
    for (const [{ link, from, to }, changes] of this.links) {
      if (link.parts[0].table.id !== binding.parts[0].table.id) continue
      const ends = [...from, ...to].flatMap((slot) => binding.slotLike(slot) ?? [])
      if (changes.dropsAfter(since(ends), binding, valueIn)) return true
    }
    return false
  }

  /** The row's revisions just after the unit applied this edit or rebuilt copy. Undefined if it has not, or undid it. */
  applied(edit: Edit | Instance): Revisions | undefined {
    const applied = this.#appliedEdits?.get(edit)
    return applied === undefined || applied.mark.rolledBack ? undefined : applied.revisions
  }

  /** For one of which `applied` knows nothing. */
  noteApplied(edit: Edit | Instance, applied: Applied): void {
    this.#appliedEdits ??= new AppliedEdits(this.unit)
    this.#justApplied?.push(edit)
    this.#appliedEdits.set(edit, applied)
  }

  /** Whether staged changes can reach an entity's rows unseen: through a view, a link, or another key on its table. */
  isHiddenFrom(binding: Binding): boolean {
    const { ledger } = this.map.space(binding)
    for (const space of this.spaces) if (space.ledger !== ledger && mayOverlap(space.root, binding)) return true
    for (const { link } of this.links.keys()) if (mayOverlap(link, binding)) return true
    return false
  }

  /** After a flush, and on a rollback. What is in `kept` stays staged. */
  clear(kept?: ReadonlySet<Draft | Insertion>): void {
    for (const space of this.spaces) {
      const { drafts, added } = space.ledger
      // Clearing allocates, even when there is nothing to clear.
      if (added.size > 0) added.clear()
      if (kept === undefined) drafts.clear()
      else for (const [id, draft] of drafts) if (!kept.has(draft)) drafts.delete(id)
      if (drafts.size === 0) this.spaces.delete(space)
    }
    const added = [...(kept ?? [])].filter((it) => it instanceof Insertion)
    for (const insertion of this.insertions) {
      if (kept?.has(insertion)) continue
      if (insertion.state === "staged") insertion.state = "cancelled"
      // The user may keep the handle long after the unit.
      insertion.returned = undefined
      insertion.values = noValues
    }
    for (const held of [this.insertions, this.cancelled, this.links]) if (held.size > 0) held.clear()
    this.touched = [...(kept ?? [])].flatMap((it) => (it instanceof Insertion ? [] : it.claims))
    for (const insertion of added.sort((a, b) => a.addedAt - b.addedAt)) this.#enter(insertion)
    this.mayCascade = kept !== undefined
    this.map.unpinAll()
  }

  #enter(insertion: Insertion): void {
    const { binding, values } = insertion
    const space = this.map.space(binding)
    this.insertions.add(insertion)
    this.spaces.add(space)
    this.touched.push(insertion)
    if (binding.key.some(({ position }) => values[position] === undefined)) return
    const key = knownTexts(valuesAt(binding.key, values))
    if (key !== undefined) space.ledger.added.set(space.rowId(idOfTexts(binding.key, key)), insertion)
  }
}

/** The catalog does not say which tables lie behind a view. */
export const mayOverlap = (a: Binding, b: Binding): boolean =>
  a.isView || b.isView || a.members.some(({ parts }) => parts.some(({ table }) => b.isStoredIn(table)))
