// A deleted row cannot be linked again, so a read in the middle of a move must not delete the orphan. These decide
// whether its deletion can wait with no one seeing the difference.

import type { TableInfo } from "../base/catalog.ts"
import type { KeyTexts } from "../base/mapped.ts"
import type { Predicate } from "../base/selection.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import type { Draft } from "../tracking/draft.ts"
import type { Insertion, Values } from "../tracking/insertion.ts"
import { Forward } from "../tracking/insertion.ts"
import { mayOverlap } from "../tracking/staging.ts"
import { dependenciesOf } from "./dependencies.ts"
import { rowChanges } from "./diff.ts"
import type { Removal, Removals } from "./removals.ts"
import type { Write } from "./write.ts"
import { writesOf } from "./write.ts"

/** Orphans and what they own, left staged by a flush. */
export interface Held {
  readonly rows: ReadonlyArray<Removal>
  readonly staged: ReadonlySet<Draft | Insertion>
  readonly linkTables: ReadonlyArray<TableInfo>
}

/** What `all` removes beyond `others`. Undefined if that is nothing, or if another write needs it gone. */
export function heldBack(
  session: Session,
  drafts: ReadonlyArray<Draft>,
  all: Removals,
  others: Removals
): Held | undefined {
  const rows = all.all.filter(({ claim }) => others.of(claim.binding, claim.id) === undefined)
  const added = new Set([...all.added.keys()].filter((insertion) => !others.added.has(insertion)))
  if (rows.length + added.size === 0 || all.addedAsDeleted.size > others.addedAsDeleted.size) return undefined
  // An orphan's cascade would really delete a row that is to be soft-deleted now.
  if (all.all.some(({ claim, isSoft }) => !isSoft && others.of(claim.binding, claim.id)?.isSoft)) return undefined
  const claims = new Set(rows.map(({ claim }) => claim))
  const isHeld = ({ change }: Write): boolean => change.claim !== undefined && claims.has(change.claim)
  const linkTables = all.links.slice(others.links.length).map(({ through }) => through.link.parts[0].table)
  const changes = rowChanges(session, drafts, all)
  const refersToAdded = (values: Values): boolean =>
    values.some((value) => value instanceof Forward && added.has(value.insertion))
  const links = [...session.staging.links.values()].flatMap((it) => it.added)
  if (
    changes.some(({ values }) => refersToAdded(values)) ||
    links.some(({ owner, target }) => refersToAdded([...owner.key, ...target.key]))
  )
    return undefined
  const writes = writesOf(changes, [])
  if (dependenciesOf(writes).some(({ from, to }) => isHeld(from) && !isHeld(to))) return undefined
  // Links are written unread, so nothing tells whether they meet these rows.
  const touchesLinks = [...session.staging.links.values(), ...others.links].some(({ through }) =>
    [...claims, ...added].some(({ binding }) => mayOverlap(binding, through.link))
  )
  if (touchesLinks) return undefined
  const heldDrafts = rows.flatMap(({ claim }) => session.map.space(claim.binding).draft(claim.id) ?? [])
  return { rows, linkTables, staged: new Set([...heldDrafts, ...added]) }
}

/** A filter binds one parameter for each part of a composite key. */
const mostCompositeKeys = 1_000

/** Whether a read of the entity, through `link` if there is one, is right if it only leaves out the held rows. */
export function canLeaveOut(
  { map }: Session,
  { rows, linkTables }: Held,
  read: Binding,
  link: Binding | undefined
): boolean {
  if (linkTables.some((table) => read.isStoredIn(table)) || (read.key.length > 1 && rows.length > mostCompositeKeys))
    return false
  const readTables = [read, ...(link === undefined ? [] : [link])].flatMap(({ members }) =>
    members.flatMap(({ parts }) => parts.map(({ table }) => table))
  )
  return [...new Set(rows.map(({ claim }) => claim.binding))].every((held) => {
    if (mayOverlap(held, read) && map.space(held).ledger !== map.space(read).ledger) return false
    if (link !== undefined && mayOverlap(held, link)) return false
    return held.parts.every(
      ({ table }) => !table.hasTriggers && !readTables.some((other) => mayCascadeTo(table, other))
    )
  })
}

/** A table that a cascade reaches has all that are above its source above it too. */
const mayCascadeTo = (from: TableInfo, to: TableInfo): boolean =>
  from.cascadesDelete &&
  (to.id === from.id
    ? to.foreignKeys.some(({ target }) => target === to.id)
    : to.cascadeDepth >= Math.max(from.cascadeDepth, 1))

/** The filter that leaves the held rows out of a read. Undefined if there are none of its entity. */
export function withoutHeld({ map }: Session, binding: Binding, held: ReadonlyArray<Removal>): Predicate | undefined {
  if (held.length === 0) return undefined
  const keys = held
    .filter(({ claim }) => map.space(claim.binding).ledger === map.space(binding).ledger)
    .map(({ claim }) => binding.key.map((slot) => claim.binding.slotLike(slot)?.textIn(claim.basis) ?? ""))
  if (keys.length === 0) return undefined
  const [only, second] = binding.key
  const isOne = (key: KeyTexts): Predicate => ({
    kind: "and",
    parts: binding.key.map((slot, index) => ({ kind: "eq", slot, text: key[index] as string }))
  })
  const part: Predicate =
    second === undefined
      ? { kind: "in", slot: only as Slot, texts: keys.flat() }
      : { kind: "or", parts: keys.map(isOne) }
  return { kind: "not", part }
}
