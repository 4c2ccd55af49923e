import * as Effect from "effect/Effect"
import { isLoose } from "../base/catalog.ts"
import { checkNames } from "../base/checks.ts"
import type { Work } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import type { Lock } from "../base/selection.ts"
import type { Instance } from "../entity/instance.ts"
import { flush, flushForRead } from "../flush/flush.ts"
import type { Removal } from "../flush/removals.ts"
import type { Binding } from "../mapping/binding.ts"
import { keyTextsOf } from "../mapping/predicate.ts"
import { fetchByKey } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { assignmentsOf, mixesDeletion } from "../tracking/draft.ts"
import { Forward } from "../tracking/insertion.ts"
import { notFound } from "../tracking/refusals.ts"
import type { Entry } from "../tracking/space.ts"
import type { ReadOptions } from "./find.ts"
import { getNames, lockOf, withDeletedIn } from "./find.ts"

/** The unit's view of each key, with undefined for a row that is absent, removed, soft-deleted or of another subclass. */
export function lookUp(
  session: Session,
  binding: Binding,
  keys: ReadonlyArray<KeyTexts>,
  lock?: Lock,
  withDeleted = false
): Work<Array<Instance | undefined>> {
  const { map, staging } = session
  const space = map.space(binding)
  const ids = keys.map((key) => idOfTexts(binding.key, key))
  const waitsForFlush = (id: Id): boolean => {
    const draft = space.draft(id)
    if (
      draft?.removal === undefined &&
      draft !== undefined &&
      assignmentsOf(draft).some(({ value }) => value instanceof Forward)
    )
      return true
    return (
      mixesDeletion(draft, binding) ||
      space.added(id) !== undefined ||
      (space.entries.get(id) === undefined && isLoose(binding.key))
    )
  }
  const answer = (held: ReadonlyArray<Removal>): Work<Array<Instance | undefined>> => {
    const orphans =
      held.length === 0
        ? undefined
        : new Set(
            held.flatMap(({ claim }) =>
              map.space(claim.binding).ledger === space.ledger ? map.space(claim.binding).rowId(claim.id) : []
            )
          )
    const isRemoved = (id: Id): boolean =>
      space.draft(id)?.removal !== undefined || orphans?.has(space.rowId(id)) === true
    const missing = new Map<Id, KeyTexts>()
    const known = ids.map((id, index) => {
      const entry = lock === undefined ? space.fresh(id) : undefined
      if (entry === undefined && !isRemoved(id)) missing.set(id, keys[index] as KeyTexts)
      return entry
    })
    const entityOf = (entry: Entry | undefined): Instance | undefined => {
      if (entry === undefined || isRemoved(entry.id) || (!withDeleted && binding.isDeleted(entry.stored)))
        return undefined
      map.touch(entry)
      return entry.stored instanceof binding.model.type ? map.entityOf(entry) : undefined
    }
    if (missing.size === 0) return Effect.succeed(known.map(entityOf))
    return Effect.map(fetchByKey(session, binding, missing, lock), (found) =>
      ids.map((id, index) => entityOf(known[index] ?? found.get(id)?.[0]))
    )
  }
  if (withDeleted && binding.deleted !== undefined) return Effect.flatMap(flush(session), () => answer([]))
  const flushes =
    !staging.isEmpty &&
    (lock !== undefined || staging.mayCascade || staging.isHiddenFrom(binding) || ids.some(waitsForFlush))
  return flushes ? Effect.flatMap(flushForRead(session, binding), answer) : answer([])
}

export function getOrNone(
  session: Session,
  binding: Binding,
  keys: ReadonlyArray<unknown>,
  options: ReadOptions | undefined
): Work<Array<Instance | undefined>> {
  checkNames(options, getNames)
  return lookUp(
    session,
    binding,
    keys.map((key) => keyTextsOf(binding, key)),
    lockOf(options),
    withDeletedIn(options)
  )
}

export const getAll = (
  session: Session,
  binding: Binding,
  keys: ReadonlyArray<unknown>,
  options?: ReadOptions
): Work<Array<Instance>> =>
  Effect.map(getOrNone(session, binding, keys, options), (found) => {
    const index = found.indexOf(undefined)
    if (index >= 0) throw notFound(binding, keys[index], keyTextsOf(binding, keys[index]).join(", "))
    return found as Array<Instance>
  })
