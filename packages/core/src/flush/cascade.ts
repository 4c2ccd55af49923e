import { Effect } from "effect"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import { relationsOf } from "../entity/relations.ts"
import type { Binding } from "../mapping/binding.ts"
import { type Slot, textsIn } from "../mapping/slot.ts"
import { cascades, orphanRules, type Relation, relationOf } from "../session/resolve-relation.ts"
import { select } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { Entry } from "../tracking/identity-map.ts"
import { Forward, Insertion } from "../tracking/insertion.ts"
import { knownTexts, removalOf } from "../tracking/staging.ts"

type Doomed = Entry | Insertion

const bindingOf = (row: Doomed): Binding => (row instanceof Entry ? row.space.root.memberOf(row.stored) : row.binding)

/** Stages the removals that follow from the staged ones, with one read for each relation and level. */
export const cascade = Effect.fnUntraced(function* (session: Session) {
  const { staging } = session
  yield* removeOrphans(session)
  let level: ReadonlyArray<Doomed> = [
    ...[...staging.entries].filter(({ staged }) => staged?.removes),
    ...staging.cancelled
  ]
  const stagedChildren = new Map<Relation, ReadonlyMap<unknown, ReadonlyArray<Doomed>>>()
  while (level.length > 0) {
    const owners = new Map<Relation, Array<Doomed>>()
    for (const binding of new Set(level.map(bindingOf))) {
      for (const spec of [...relationsOf(binding.model).values()].filter(cascades)) {
        const relation = yield* relationOf(session, binding.model, spec)
        owners.set(relation, (owners.get(relation) ?? []).concat(level.filter((row) => bindingOf(row) === binding)))
      }
    }
    const next: Array<Doomed> = []
    for (const [relation, rows] of owners) {
      const keys = keysOf(
        relation,
        rows.filter((row) => row instanceof Entry)
      )
      if (relation.through !== undefined) {
        for (const [id, key] of keys) {
          const links = staging.linksOf(relation.through, { id, key })
          links.cleared = true
          links.targets.clear()
        }
        continue
      }
      session.checkWritable(relation.target)
      const lookup = { slots: relation.targetSlots, keys: [...keys.values()] }
      const stored = keys.size === 0 ? [] : (yield* select(session, relation.target, { lookup })).entries
      const index = stagedChildren.get(relation) ?? stagedByOwner(session, relation)
      stagedChildren.set(relation, index)
      const cancelled = rows.filter((row) => row instanceof Insertion)
      const ids = [...keys.keys(), ...cancelled, ...keysOf(relation, cancelled).keys()]
      const children = [
        ...stored.filter((entry) => !isRepointed(entry, relation.targetSlots)),
        ...ids.flatMap((id) => (isReplaced(session, relation, id) ? [] : (index.get(id) ?? [])))
      ]
      for (const child of children) if (remove(session, child)) next.push(child)
    }
    level = next
  }
})

function keysOf({ ownerSlots, targetSlots }: Relation, rows: ReadonlyArray<Doomed>): Map<Id, KeyTexts> {
  const keys = rows.map((row) =>
    row instanceof Entry ? textsIn(ownerSlots, row.stored) : knownTexts(ownerSlots, row.values)
  )
  return new Map(keys.flatMap((key) => (key === undefined ? [] : [[idOfTexts(targetSlots, key), key]])))
}

/** A row that was added under the removed one's key is the owner of the staged children. */
const isReplaced = ({ staging }: Session, { owner, ownerSlots }: Relation, id: Id | Insertion): boolean =>
  !(id instanceof Insertion) && ownerSlots === owner.key && staging.added(owner, id) !== undefined

const isRepointed = ({ staged }: Entry, slots: ReadonlyArray<Slot>): boolean =>
  slots.some(({ position }) => staged?.values[position] !== undefined)

/** The new and the repointed rows of a relation, by the id of their owner or by the owner's insertion. */
function stagedByOwner(
  { staging }: Session,
  { target, targetSlots }: Relation
): ReadonlyMap<unknown, ReadonlyArray<Doomed>> {
  const index = new Map<unknown, Array<Doomed>>()
  for (const row of [...staging.insertions, ...staging.entries]) {
    if (!bindingOf(row).model.extends(target.model) || (row instanceof Entry && !isRepointed(row, targetSlots)))
      continue
    const values = targetSlots.map((slot) => {
      if (row instanceof Insertion) return row.values[slot.position]
      const value = row.staged?.values[slot.position]
      return value === undefined ? slot.textIn(row.stored) : value
    })
    const forward = values.find((value) => value instanceof Forward)
    const owner =
      forward?.insertion ??
      (values.every((value) => typeof value === "string") ? idOfTexts(targetSlots, values) : undefined)
    const children = index.get(owner) ?? []
    index.set(owner, children)
    children.push(row)
  }
  return index
}

/** False if the row was already on its way out. */
function remove({ staging }: Session, row: Doomed): boolean {
  if (row instanceof Entry ? row.staged?.removes : row.state !== "staged") return false
  if (row instanceof Entry) staging.set(row, removalOf(bindingOf(row), row, true))
  else staging.cancel(row)
  return true
}

const removeOrphans = Effect.fnUntraced(function* (session: Session) {
  const nulled = [...session.staging.entries].filter(({ staged }) => staged?.values.includes(null))
  for (const binding of new Set(nulled.map(bindingOf))) {
    for (const [owner, spec] of orphanRules(binding.model)) {
      const { targetSlots } = yield* relationOf(session, owner, spec)
      for (const entry of nulled) {
        const isOrphan = targetSlots.some(({ position }) => entry.staged?.values[position] === null)
        if (isOrphan && bindingOf(entry) === binding) remove(session, entry)
      }
    }
  }
})
