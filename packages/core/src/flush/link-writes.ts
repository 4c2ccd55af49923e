import * as Effect from "effect/Effect"
import type { TableInfo } from "../base/catalog.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Link } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import { textsIn } from "../mapping/slot.ts"
import { WantedRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { givenAt } from "../tracking/change-insertion.ts"
import type { Claim, Draft } from "../tracking/draft.ts"
import { assignedAt, valueAfter } from "../tracking/draft.ts"
import { completeNewRow } from "../tracking/encode.ts"
import type { Value } from "../tracking/insertion.ts"
import { Insertion, idOfValues } from "../tracking/insertion.ts"
import type { End, LinkChanges } from "../tracking/link-changes.ts"
import type { Removals } from "./removals.ts"
import type { RowChange, Write } from "./write.ts"
import { newRow } from "./write.ts"

const tableOf = ({ through }: LinkChanges): TableInfo => through.link.parts[0].table

const changesOf = ({ staging }: Session, removals: Removals): ReadonlyArray<LinkChanges> => [
  ...staging.links.values(),
  ...removals.links
]

const isDropped = (
  all: ReadonlyArray<LinkChanges>,
  time: number,
  binding: Binding,
  valueIn: (slot: Slot) => Value
): boolean =>
  all.some((changes) => tableOf(changes).id === binding.parts[0].table.id && changes.dropsAfter(time, binding, valueIn))

/** The rows of these link tables that are staged as entities. */
function claimsOn(all: ReadonlyArray<LinkChanges>, drafts: ReadonlyArray<Draft>): Array<readonly [Draft, Claim]> {
  const tables = new Set(all.map((changes) => tableOf(changes).id))
  return drafts.flatMap((draft) =>
    draft.claims.filter(({ binding }) => tables.has(binding.parts[0].table.id)).map((claim) => [draft, claim] as const)
  )
}

/** A link row that is staged as an entity is removed by an unlink that came after it got its ends. */
export const removeUnlinked = Effect.fnUntraced(function* (
  session: Session,
  drafts: ReadonlyArray<Draft>,
  removals: Removals
) {
  const all = changesOf(session, removals)
  const claims = claimsOn(all, drafts)
  const wanted = new WantedRows()
  for (const [, { binding, id, basis }] of claims)
    if (session.map.space(binding).fresh(id) === undefined) wanted.add(binding, id, basis)
  yield* wanted.read(session)
  const ends = all.flatMap(({ through }) => [...through.from, ...through.to])
  for (const [draft, claim] of claims) {
    const stored = storedOf(session, claim)
    if (isDropped(all, assignedAt(draft, ends), claim.binding, (slot) => valueAfter(draft, slot, stored)))
      removals.remove(claim, 0)
  }
  for (const insertion of session.staging.insertions) {
    const { binding, values } = insertion
    if (!all.some((changes) => tableOf(changes).id === binding.parts[0].table.id)) continue
    const at = givenAt(
      insertion,
      ends.flatMap((slot) => binding.slotLike(slot) ?? [])
    )
    if (isDropped(all, at, binding, ({ position }) => values[position])) removals.cancel(insertion, at)
  }
})

const storedOf = ({ map }: Session, { binding, id, basis }: Claim): Instance =>
  map.space(binding).fresh(id)?.stored ?? basis

/** One write for each relation that drops links. */
export function unlinkWrites(session: Session, drafts: ReadonlyArray<Draft>, removals: Removals): Array<Write> {
  const all = changesOf(session, removals)
  const claims = [...claimsOn(all, drafts).map(([, claim]) => claim), ...removals.all.map(({ claim }) => claim)]
  return all.flatMap((changes): Write | [] => {
    const { link } = changes.through
    const own = claims.filter(({ binding }) => binding.parts[0].table.id === tableOf(changes).id)
    const spared = [...new Set(own.map(({ binding }) => binding.root))].map((root) => ({
      slots: root.key,
      keys: own.filter(({ binding }) => binding.root === root).map(({ basis }) => textsIn(root.key, basis) ?? [])
    }))
    const dropped = changes.removal(spared)
    const links = dropped && { ...dropped, where: session.scope.filterOf(link) }
    const change = { ...newRow(link, [], undefined), isRemoval: true }
    return links === undefined
      ? []
      : { kind: "unlink", change, part: link.parts[0], values: [], raisesVersion: false, links }
  })
}

/** The links to make: those that nothing has dropped since, and whose ends are still there. */
export function linkChanges(session: Session, drafts: ReadonlyArray<Draft>, removals: Removals): Array<RowChange> {
  const all = changesOf(session, removals)
  const isGone = ({ row }: End, since: number): boolean => {
    if (row instanceof Insertion) return removals.added.has(row)
    const removal = removals.of(row.binding, row.id)
    return removal !== undefined && !removal.isSoft && removal.at > since
  }
  return [...session.staging.links.values()].flatMap(({ through, added }) => {
    const { link, from, to } = through
    const slots = [...from, ...to]
    const unlessExisting = [...new Set(link.discriminator === undefined ? slots : [...slots, link.discriminator])]
    const left = pairsLeft(session, through, all, drafts, removals)
    const rows = new Map<string, RowChange>()
    for (const { owner, target, at } of added) {
      const given = [...owner.key, ...target.key]
      const values = new Array<Value>(link.slots.length).fill(undefined)
      const mustEqual: Array<readonly [Slot, Value]> = []
      slots.forEach((slot, index) => {
        if (values[slot.position] === undefined) values[slot.position] = given[index]
        else mustEqual.push([slot, given[index]])
      })
      const name = JSON.stringify([owner.id, target.id])
      const isUndone = isGone(owner, at) || isGone(target, at) || (left.get(name) ?? 0) > at
      if (isUndone || rows.has(name) || isDropped(all, at, link, ({ position }) => values[position])) continue
      rows.set(name, { ...newRow(link, completeNewRow(session, link, values), undefined), unlessExisting, mustEqual })
    }
    // Sorted, so that two units which add the same links wait for each other in one order.
    return [...rows.keys()].sort().map((name) => rows.get(name) as RowChange)
  })
}

/** When a stored link row, as an entity, was removed or given other ends. A link from before then had found it there. */
function pairsLeft(
  session: Session,
  { link, from, to }: Link,
  all: ReadonlyArray<LinkChanges>,
  drafts: ReadonlyArray<Draft>,
  removals: Removals
): ReadonlyMap<string, number> {
  const left = new Map<string, number>()
  const note = (claim: Claim, at: number, draft: Draft | undefined): void => {
    const { binding } = claim
    if (binding.parts[0].table.id !== link.parts[0].table.id) return
    const stored = storedOf(session, claim)
    const nameWith = (staged: Draft | undefined): string =>
      JSON.stringify(
        [from, to].map((slots) =>
          idOfValues(
            slots,
            slots.map((slot) => {
              const own = binding.slotLike(slot)
              return own && valueAfter(staged, own, stored)
            })
          )
        )
      )
    const wasUnlinked = isDropped(all, 0, binding, (slot) => slot.textIn(stored))
    if (!wasUnlinked && (draft === undefined || nameWith(draft) !== nameWith(undefined)))
      left.set(nameWith(undefined), at)
  }
  for (const [draft, claim] of claimsOn(all, drafts)) note(claim, assignedAt(draft, [...from, ...to]), draft)
  for (const { claim, at } of removals.all) note(claim, at, undefined)
  return left
}
