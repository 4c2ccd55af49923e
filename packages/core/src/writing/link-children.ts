import * as Effect from "effect/Effect"
import { isLoose } from "../base/catalog.ts"
import type { Work } from "../base/failure.ts"
import { leafValue } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import { flushForRead } from "../flush/flush.ts"
import type { Relation } from "../mapping/relation.ts"
import { cascades, isShared } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import { idIn } from "../mapping/slot.ts"
import type { OwnerKey } from "../session/children.ts"
import { childrenOf, forwardsTo, ownerKeyOf } from "../session/children.ts"
import { WantedRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Draft } from "../tracking/draft.ts"
import { Forward, Insertion, idOfValues, knownTexts } from "../tracking/insertion.ts"
import { staleCopy } from "../tracking/refusals.ts"
import type { Request } from "../tracking/request.ts"
import { Entry } from "../tracking/space.ts"
import type { Mode, Subject } from "./link-subjects.ts"
import { refusal, subjectOf } from "./link-subjects.ts"
import { stage } from "./stage.ts"

/** `hasMany` and `hasOne`: the rows' foreign key changes. */
export const changeChildren = Effect.fnUntraced(function* (
  session: Session,
  mode: Mode,
  relation: Relation,
  givenOwner: unknown,
  targets: ReadonlyArray<unknown>
) {
  const { target, targetSlots: foreignKey, ownerSlots } = relation
  if (mode !== "link" && (yield* needsFlush(session, relation, subjectOf(session, givenOwner))))
    yield* flushForRead(session, target)
  const subject = subjectOf(session, givenOwner)
  const owner = subject instanceof Insertion ? subject : yield* ownerAsStored(session, relation, subject)
  const requests = mode === "link" ? [] : yield* leavingRequests(session, mode, relation, owner, targets)
  if (mode !== "unlink") {
    const { slots } = target
    if (foreignKey.some(({ position }, index) => slots[position]?.isZonedAgainst(ownerSlots[index] as Slot)))
      throw refusal(
        relation,
        "pairs times with and without a zone, which only the server can convert. Set the foreign key yourself."
      )
    const valueIn = (slot: Slot): unknown =>
      owner instanceof Insertion ? new Forward(owner, slot) : leafValue(owner.shown, slot.leaf)
    const patch = Object.fromEntries(
      foreignKey.map(({ leaf }, index) => [leaf.name, valueIn(ownerSlots[index] as Slot)])
    )
    for (const child of targets) requests.push({ kind: "link", subject: child, patch, foreignKey })
  }
  yield* stage(session, requests)
})

/** Whether only a flush can tell which rows the owner has. */
function needsFlush(session: Session, relation: Relation, owner: Subject): Work<boolean> {
  const { staging } = session
  if (isLoose(relation.targetSlots) || staging.isHiddenFrom(relation.target)) return Effect.succeed(true)
  if (!(owner instanceof Insertion && staging.mayCascade && cascades(relation.spec))) return Effect.succeed(false)
  // Rows that pointed at a new owner's key before it was added may be about to go with the row that had this key.
  const earlier = childrenOf(session, relation, [addedOwnerKey(relation, owner, owner.addedAt)])
  return Effect.map(earlier, ([children = []]) => children.length > 0)
}

function addedOwnerKey({ ownerSlots, targetSlots }: Relation, owner: Insertion, until: number): OwnerKey {
  const forwards = forwardsTo(owner, ownerSlots)
  return { stored: knownTexts(forwards), staged: idOfValues(targetSlots, forwards), until }
}

interface StoredOwner {
  readonly stored: Instance
  readonly shown: Instance
  readonly draft: Draft | undefined
}

/** A copy can vouch for its key, but any other column that children refer to may have changed. */
const ownerAsStored = Effect.fnUntraced(function* (
  session: Session,
  { owner, ownerSlots }: Relation,
  copy: Instance
): Generator<Work<unknown>, StoredOwner> {
  if (ownerSlots === owner.key) return { stored: copy, shown: copy, draft: undefined }
  const space = session.map.space(owner)
  const id = idIn(owner.key, copy)
  const wanted = new WantedRows()
  if (space.fresh(id) === undefined) wanted.add(owner, id, copy)
  yield* wanted.read(session)
  const entry = space.fresh(id)
  if (entry === undefined) throw staleCopy(owner, copy)
  return { stored: entry.stored, shown: session.map.current(entry), draft: space.draft(id) }
})

const leavingRequests = Effect.fnUntraced(function* (
  session: Session,
  mode: Mode,
  relation: Relation,
  owner: StoredOwner | Insertion,
  targets: ReadonlyArray<unknown>
) {
  const { target, targetSlots: foreignKey, spec } = relation
  const key =
    owner instanceof Insertion
      ? addedOwnerKey(relation, owner, Infinity)
      : ownerKeyOf(relation, owner.stored, owner.draft, Infinity)
  const [children = []] = yield* childrenOf(session, relation, [key])
  const identityOf = (row: Subject | Entry): unknown =>
    row instanceof Insertion ? row : row instanceof Entry ? row.id : idIn(target.key, row)
  const listed = new Map<unknown, ReadonlyArray<unknown>>()
  for (const given of targets) {
    const identity = identityOf(subjectOf(session, given))
    listed.set(identity, [...(listed.get(identity) ?? []), given])
  }
  // The user's own copy of a row that is unlinked, so that its version is checked.
  const leaving = children
    .filter((child) => listed.has(identityOf(child)) === (mode === "unlink"))
    .flatMap((child) => listed.get(identityOf(child)) ?? [child instanceof Insertion ? child : child.stored])
  const nullable = clearedSlots(foreignKey)
  if (leaving.length > 0 && nullable.length === 0 && !spec.removeOrphans) {
    throw refusal(
      relation,
      "cannot let a row go, because its foreign key is required. Remove the row, or declare `removeOrphans`."
    )
  }
  const patch = Object.fromEntries(nullable.map(({ leaf }) => [leaf.name, null]))
  return leaving.map(
    (subject): Request =>
      spec.removeOrphans ? { kind: "orphan", subject, patch, foreignKey } : { kind: "link", subject, patch }
  )
})

/** One NULL undoes a composite foreign key, so a column that another key needs too, such as a tenant, is left. */
function clearedSlots(slots: ReadonlyArray<Slot>): ReadonlyArray<Slot> {
  const nullable = slots.filter((slot) => slot.cell.admitsNull)
  const own = nullable.filter((slot) => !isShared(slot, slots))
  return own.length === 0 ? nullable : own
}
