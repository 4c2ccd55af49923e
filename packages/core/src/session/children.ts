import * as Effect from "effect/Effect"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Relation } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import { textsIn } from "../mapping/slot.ts"
import { givenAt } from "../tracking/change-insertion.ts"
import type { Claim, Draft } from "../tracking/draft.ts"
import { assignedAt, valueAfter } from "../tracking/draft.ts"
import type { Values } from "../tracking/insertion.ts"
import { Forward, Insertion, idOfValues, valuesAt } from "../tracking/insertion.ts"
import { Entry } from "../tracking/space.ts"
import { fetchByKey, selectGroups } from "./select-rows.ts"
import type { Session } from "./session.ts"

/** A row that points at an owner: a stored one, or one that is added. */
export type Child = Entry | Insertion

/** The values by which an owner's children point at it. */
export interface OwnerKey {
  /** As stored rows hold them. Undefined if none can. */
  readonly stored: KeyTexts | undefined
  /** As staged rows do. */
  readonly staged: Id | undefined
  /** Rows that came to point at it only after this time are not its children. */
  readonly until: number
}

export function ownerKeyOf(
  { ownerSlots, targetSlots }: Relation,
  stored: Instance,
  draft: Draft | undefined,
  until: number
): OwnerKey {
  const staged = idOfValues(
    targetSlots,
    ownerSlots.map((slot) => valueAfter(draft, slot, stored))
  )
  return { stored: textsIn(ownerSlots, stored), staged, until }
}

export const forwardsTo = (insertion: Insertion, slots: ReadonlyArray<Slot>): Values =>
  slots.map((slot) => new Forward(insertion, slot))

/**
 * The children of each owner as the unit sees them, without a flush: the stored rows, corrected by the staged ones.
 * `withDeleted` adds those that are, or are to be, soft-deleted.
 */
export const childrenOf = Effect.fnUntraced(function* (
  session: Session,
  relation: Relation,
  owners: ReadonlyArray<OwnerKey>,
  withDeleted = false
) {
  const { target, targetSlots: slots } = relation
  const space = session.map.space(target)
  const keys = new Map(
    owners.flatMap(({ stored }) => (stored === undefined ? [] : [[idOfTexts(slots, stored), stored] as const]))
  )
  const groups =
    keys.size === 0
      ? undefined
      : (yield* selectGroups(session, target, { lookup: { slots, keys: [...keys.values()] }, withDeleted })).groups
  const index = yield* stagedByOwner(session, relation)
  return owners.map(({ stored, staged, until }): ReadonlyArray<Child> => {
    const unmoved = ((stored && groups?.get(idOfTexts(slots, stored))) || []).filter(
      ({ id, stored }) => assignedAt(space.draft(id), slots, stored) === 0
    )
    const moved = [...((staged !== undefined && index.get(staged)) || [])].filter((child) => {
      const [owner, at] = pointerOf(relation, child)
      return owner === staged && at > 0 && at < until
    })
    return [...unmoved, ...moved].filter((child) => {
      if (child instanceof Insertion) return child.state === "staged"
      const removal = space.draft(child.id)?.removal
      return removal === undefined || (withDeleted && removal.isSoft)
    })
  })
})

/** The id of the owner at which a staged row points, and since when. */
function pointerOf({ targetSlots }: Relation, child: Child): readonly [Id | undefined, number] {
  if (child instanceof Insertion) {
    const own = targetSlots.flatMap((slot) => child.binding.slotLike(slot) ?? [])
    return [idOfValues(targetSlots, valuesAt(own, child.values)), givenAt(child, own)]
  }
  const draft = child.space.draft(child.id)
  return [
    idOfValues(
      targetSlots,
      targetSlots.map((slot) => valueAfter(draft, slot, child.stored))
    ),
    assignedAt(draft, targetSlots, child.stored)
  ]
}

interface Index {
  /** How many of the touched rows it holds. */
  size: number
  /** A row stays under every owner that it has had. */
  readonly children: Map<Id, Set<Child>>
}

/** By the staging's list of touched rows, which a flush replaces. Without it, a loop over owners would be quadratic. */
const indexes = new WeakMap<object, Map<Relation, Index>>()

const stagedByOwner = Effect.fnUntraced(function* (session: Session, relation: Relation) {
  const {
    map,
    staging: { touched }
  } = session
  const { target, targetSlots } = relation
  const space = map.space(target)
  const byRelation = indexes.get(touched) ?? new Map<Relation, Index>()
  const index = byRelation.get(relation) ?? { size: 0, children: new Map<Id, Set<Child>>() }
  indexes.set(touched, byRelation.set(relation, index))
  const rows = touched.slice(index.size).filter(({ binding }) => map.space(binding).ledger === space.ledger)
  const moved = new Map<Id, Claim>()
  for (const row of rows) {
    if (row instanceof Insertion || assignedAt(map.space(row.binding).draft(row.id), targetSlots) === 0) continue
    moved.set(space.idOf(map.space(row.binding).rowId(row.id)), row)
  }
  const unread = [...moved].filter(([id]) => space.fresh(id) === undefined)
  const keyOf = ({ binding, basis }: Claim): KeyTexts =>
    target.key.map((slot) => binding.slotLike(slot)?.textIn(basis) ?? "")
  if (unread.length > 0) yield* fetchByKey(session, target, new Map(unread.map(([id, claim]) => [id, keyOf(claim)])))
  const isMember = ({ model, root }: Binding): boolean =>
    model.extends(target.model) || (root !== target.root && target.parent === undefined)
  const children = [
    ...rows.filter((row) => row instanceof Insertion).filter(({ binding }) => isMember(binding)),
    ...[...moved.keys()]
      .flatMap((id) => space.entries.get(id) ?? [])
      .filter(({ stored }) => isMember(target.root.memberOf(stored)))
  ]
  for (const child of children) {
    if (child instanceof Entry) map.pin(child)
    const [owner] = pointerOf(relation, child)
    if (owner !== undefined) index.children.set(owner, (index.children.get(owner) ?? new Set<Child>()).add(child))
  }
  index.size = touched.length
  return index.children
})
