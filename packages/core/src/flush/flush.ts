import { Effect } from "effect"
import { catchThrown, type Work } from "../base/failure.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import { hookValue, settled } from "../tracking/encode.ts"
import type { Entry } from "../tracking/identity-map.ts"
import { Forward, type Insertion, resolved, type Value, type Values } from "../tracking/insertion.ts"
import { versionOf } from "../tracking/merge.ts"
import type { Staged } from "../tracking/staging.ts"
import { cascade } from "./cascade.ts"
import { addLinks, removeLinks } from "./link-writes.ts"
import { planFlush } from "./plan.ts"
import { sendBatch } from "./send-batch.ts"
import { type Change, entityOf, type Write } from "./write.ts"

/** Writes all that is staged. A failure dooms the transaction, because a part may have been written. */
export const flush = (session: Session): Work<void> =>
  session.staging.isEmpty ? Effect.void : session.atomically(catchThrown(writeStaged(session)))

export const afterFlush = <A>(session: Session, read: () => Work<A>): Work<A> =>
  session.staging.isEmpty ? read() : Effect.flatMap(flush(session), read)

const writeStaged = Effect.fnUntraced(function* (session: Session) {
  const { staging, map } = session
  if (staging.mayCascade) yield* cascade(session)
  for (const [root, insertions] of selfReferring(staging.insertions)) yield* drawKeys(session, root, insertions)

  const writes: Array<Write> = []
  const entries = [...staging.entries]
  const stored = entries.map((entry) => changeOfStored(entry, entry.staged as Staged, writes))
  const added = [...staging.insertions].map((insertion) => changeOfNew(insertion, writes))
  const batches = writes.length === 0 ? [] : planFlush(writes)

  // Rows are as fresh as the flush's start: a trigger or cascade in any of its statements outdates them.
  const readAt = map.tick()
  if (staging.links.size > 0) yield* removeLinks(session)
  for (const batch of batches) yield* sendBatch(session, batch)
  entries.forEach((entry, index) => {
    settleStored(session, entry, stored[index] as Change, readAt)
  })
  for (const change of added) settleNew(session, change, readAt)
  if (staging.links.size > 0) yield* addLinks(session)
  staging.clear()
  map.trimHistories()
  // A before-commit hook needs every change, however many there are.
  if (session.beforeCommit === undefined && (session.level.log?.length ?? 0) > map.writeCapacity)
    session.level.log = undefined
})

function withForwardsResolved(binding: Binding, values: Values): Values {
  if (!values.some((value) => value instanceof Forward)) return values
  return binding.slots.map((slot) => settled(binding, slot, values[slot.position]))
}

function changeOfStored(entry: Entry, { binding, removes, values: given }: Staged, writes: Array<Write>): Change {
  const values = removes ? given : withHooks(binding, withForwardsResolved(binding, given))
  const change = {
    binding,
    stored: entry.stored,
    isStale: !entry.isFresh,
    insertion: undefined,
    values,
    returned: undefined
  }
  if (removes) {
    for (const part of binding.parts.toReversed())
      writes.push({ kind: "delete", change, part, values: [], raisesVersion: false })
    return change
  }
  for (const part of binding.parts) {
    const holdsVersion = part === binding.parts[0] && binding.version !== undefined
    if (holdsVersion || part.slots.some(({ position }) => values[position] !== undefined)) {
      writes.push({ kind: "update", change, part, values, raisesVersion: true })
    }
  }
  return change
}

function withHooks(binding: Binding, given: Values): Values {
  let values: Array<Value> | undefined
  for (const slot of binding.slots) {
    const hook = slot.leaf.host?.onUpdate
    if (hook === undefined || given[slot.position] !== undefined || binding.model.isFixed(slot.leaf)) continue
    values ??= [...given]
    values[slot.position] = hookValue(binding, slot, hook)
  }
  return values ?? given
}

function changeOfNew(insertion: Insertion, writes: Array<Write>): Change {
  const { binding } = insertion
  const given = withForwardsResolved(binding, insertion.values)
  const change = { binding, stored: undefined, isStale: false, insertion, values: given, returned: undefined }
  for (const part of binding.parts) {
    let values = given
    if (part !== binding.parts[0]) {
      const own = [...given]
      for (const slot of binding.key) own[slot.position] = resolved(new Forward(insertion, slot))
      values = own
    }
    writes.push({ kind: "insert", change, part, values, raisesVersion: false })
  }
  return change
}

/** New rows of the entities in which one new row waits for the generated key of another, as in a tree. */
function selfReferring(insertions: ReadonlySet<Insertion>): ReadonlyMap<Binding, ReadonlyArray<Insertion>> {
  const roots = new Set<Binding>()
  for (const { binding, values } of insertions) {
    for (const value of values) {
      if (value instanceof Forward && value.insertion.binding.root === binding.root) roots.add(binding.root)
    }
  }
  return new Map([...roots].map((root) => [root, [...insertions].filter(({ binding }) => binding.root === root)]))
}

/** With their keys known beforehand, the rows of a tree go in one statement rather than one for each level. */
function drawKeys(session: Session, root: Binding, insertions: ReadonlyArray<Insertion>): Work<void> {
  const slots = root.key.filter((slot) => insertions.some(({ values }) => values[slot.position] === undefined))
  const lacking = insertions.filter(({ values }) => slots.some((slot) => values[slot.position] === undefined))
  if (lacking.length === 0 || slots.some(({ column }) => column.nextDefault === null)) return Effect.void
  return Effect.map(
    session.dialect.writes.drawDefaults(slots, lacking.length, session.sender("transaction")),
    (rows) => {
      lacking.forEach((insertion, index) => {
        const values = [...insertion.values]
        for (const { position, alias } of slots) values[position] ??= String(rows[index]?.[alias])
        insertion.values = values
        insertion.drawn = true
      })
    }
  )
}

function settleStored(session: Session, entry: Entry, change: Change, readAt: number): void {
  const { map, level } = session
  const { space, id, stored: before } = entry
  const { binding, removes, current, edits } = entry.staged as Staged
  const history = space.histories.get(id)
  const after = removes ? undefined : entityOf(change, current, level.mark)
  const version = versionOf(binding, before)
  map.remember(space, id, {
    firstVersion: history !== undefined && history.version === version ? history.firstVersion : version,
    version: after && versionOf(binding, after),
    edits:
      history === undefined
        ? edits
        : binding.model.fields.map((_, position) => edits[position] ?? history.edits[position]),
    removed: removes !== false,
    mark: level.mark
  })
  level.log?.push({ space, id, before, after, history })
  map.setStaged(entry, undefined)
  if (after === undefined) {
    map.evict(entry)
  } else {
    entry.stored = after
    // Columns that were not returned are no fresher than before.
    if (entry.isFresh || binding.slots.every(({ alias }) => change.returned?.[alias] !== undefined))
      entry.readAt = readAt
  }
}

export function settleNew(session: Session, change: Change, readAt: number): Instance {
  const { map, level } = session
  const entity = entityOf(change, undefined, level.mark)
  const space = map.space(change.binding)
  const id = idIn(change.binding.key, entity)
  const history = space.histories.size === 0 ? undefined : space.histories.get(id)
  // The key may be that of a row which this unit, or someone else, has removed.
  if (history !== undefined) map.remember(space, id, undefined)
  const outdated = space.entries.get(id)
  if (outdated !== undefined) map.evict(outdated)
  map.add(space, id, entity, readAt)
  level.log?.push({ space, id, before: undefined, after: entity, history })
  if (change.insertion !== undefined) {
    change.insertion.state = "written"
    change.insertion.written = { entity, mark: level.mark }
  }
  return entity
}
