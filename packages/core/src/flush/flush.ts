// Turns what is staged into statements. It reads what it must know, takes the one diff, puts rows, links, cascades and
// orphans into one plan, which is pure, and sends that. A failure dooms the transaction, as a part may be written.

import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import { catchThrown } from "../base/failure.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Session } from "../session/session.ts"
import { deleting, readClaimed, rowChanges, runHooks } from "./diff.ts"
import type { Held } from "./held-orphans.ts"
import { canLeaveOut, heldBack } from "./held-orphans.ts"
import { linkChanges, removeUnlinked, unlinkWrites } from "./link-writes.ts"
import type { Removal } from "./removals.ts"
import { addOrphans, removalsOf } from "./removals.ts"
import { sendInOrder } from "./send-plan.ts"
import { settleChanges, settleRows } from "./settle.ts"
import type { Batch, RowChange, Write } from "./write.ts"

/** Writes all that is staged. */
export const flush = (session: Session): Work<void> => Effect.asVoid(flushWith(session, usual))

export interface Manner {
  /** Whether these orphans may stay staged. */
  readonly canHold?: (held: Held) => boolean
  /** Is shown the changes before anything is written. It gives true if it has written them itself. */
  readonly shortcut?: ((changes: ReadonlyArray<RowChange>) => Work<boolean>) | undefined
  /** The user's code has not run since the rows were read, and so has changed no Date in place. */
  readonly isJustRead?: boolean
}

const usual: Manner = {}

/**
 * Writes what a read of these entities could see. Orphans are left staged if the read can do without them, so that they
 * can still be linked to another owner. It gives those, and the read must leave them out.
 */
export function flushForRead(session: Session, binding: Binding, link?: Binding): Work<ReadonlyArray<Removal>> {
  const canHold = (held: Held): boolean => {
    const spent = (spentOnHolding.get(session) ?? 0) + held.rows.length
    spentOnHolding.set(session, spent)
    return spent <= holdingBudget + 4 * held.rows.length && canLeaveOut(session, held, binding, link)
  }
  const held = lastHeld.get(session.staging.touched)
  if (held?.clock === session.staging.clock && canHold(held)) return Effect.succeed(held.rows)
  return flushWith(session, { canHold })
}

/** Each read goes over all the orphans that are held, so a long loop must let go of them now and then. */
const holdingBudget = 50_000

/** Orphans times reads, since the last flush that held none. */
const spentOnHolding = new WeakMap<Session, number>()

/** By the staging's list of touched rows, which each flush and rollback replaces. */
const lastHeld = new WeakMap<object, Held & { readonly clock: number }>()

const nothingHeld = Effect.succeed<ReadonlyArray<Removal>>([])

/** Gives the orphans that it has left staged. */
export const flushWith = (session: Session, manner: Manner): Work<ReadonlyArray<Removal>> =>
  session.staging.isEmpty ? nothingHeld : session.atomically(catchThrown(writeStaged(session, manner)))

const writeStaged = Effect.fnUntraced(function* (session: Session, { canHold, shortcut, isJustRead = false }: Manner) {
  const { staging } = session
  let { drafts } = staging
  yield* readClaimed(session, drafts, isJustRead)
  let removals = yield* removalsOf(session, drafts)
  let held: Held | undefined
  if (staging.mayCascade) {
    const withoutOrphans = removals.copy()
    yield* addOrphans(session, drafts, removals)
    held = canHold && heldBack(session, drafts, removals, withoutOrphans)
    if (held !== undefined && !canHold?.(held)) held = undefined
    if (held !== undefined) removals = withoutOrphans
  }
  const kept = held?.staged
  if (kept !== undefined) drafts = drafts.filter((draft) => !kept.has(draft))
  const hasLinks = staging.links.size + removals.links.length > 0
  if (hasLinks) yield* removeUnlinked(session, drafts, removals)
  // Nothing may refer to these any more.
  for (const insertion of removals.added.keys()) insertion.state = "cancelled"
  for (const insertion of removals.addedAsDeleted.keys())
    insertion.values = deleting(insertion.binding, insertion.values)
  const changes = rowChanges(session, drafts, removals).filter(
    ({ insertion }) => insertion === undefined || !kept?.has(insertion)
  )
  const links = hasLinks ? linkChanges(session, drafts, removals) : []
  changes.forEach(runHooks)
  const isWritten = shortcut !== undefined && !hasLinks && changes.length > 0 && (yield* shortcut(changes))
  if (!isWritten) yield* write(session, changes.concat(links), hasLinks ? unlinkWrites(session, drafts, removals) : [])
  staging.clear(kept)
  if (held === undefined) spentOnHolding.delete(session)
  else lastHeld.set(staging.touched, { ...held, clock: staging.clock })
  return held?.rows ?? []
})

/** Plans, sends and settles. Gives the rows that were inserted among those that might have existed. */
export const write = Effect.fnUntraced(function* (
  session: Session,
  changes: ReadonlyArray<RowChange>,
  unlinks: ReadonlyArray<Write>
) {
  const inserted: Array<Instance> = []
  if (changes.length + unlinks.length === 0) return inserted
  const { map, level } = session
  const writtenAt = map.tick()
  const unmatched: Array<readonly [Batch, ReadonlyArray<Row>]> = []
  yield* sendInOrder(session, changes, unlinks, (batch, rows) => {
    if (batch[0].kind === "unlink") settleRows(session, batch, rows, writtenAt)
    else unmatched.push([batch, rows])
  })
  settleChanges(session, changes, writtenAt)
  for (const [batch, rows] of unmatched)
    for (const entity of settleRows(session, batch, rows, writtenAt)) inserted.push(entity)
  map.trimHistories()
  // A before-commit hook needs every change, however many there are.
  if (session.beforeCommit === undefined && (level.log?.length ?? 0) > map.writeCapacity) level.log = undefined
  return inserted
})
