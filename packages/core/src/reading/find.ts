// The reads: lookups, finds, pages and relations. A unit reads its own writes, and gives one object for each row.

import { Effect } from "effect"
import { isLoose } from "../base/catalog.ts"
import { badOption, checkChoice, checkCount, checkNames } from "../base/checks.ts"
import type { Work } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import type { Lock, Selection } from "../base/selection.ts"
import { countAlias } from "../base/selection.ts"
import type { Instance } from "../entity/instance.ts"
import { afterFlush, flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import { keyTextsOf, orderOf, predicateOf } from "../mapping/predicate.ts"
import { fetchByKey, select } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Entry } from "../tracking/identity-map.ts"
import { Forward } from "../tracking/insertion.ts"
import { notFound } from "../writing/stage.ts"

export interface ReadOptions {
  readonly where?: unknown
  readonly orderBy?: unknown
  readonly limit?: unknown
  readonly offset?: unknown
  readonly lock?: unknown
  readonly ifLocked?: unknown
}

const lockNames = ["lock", "ifLocked"]
export const findNames = ["where", "orderBy", "limit", "offset", ...lockNames]

function lockOf(options: ReadOptions | undefined): Lock | undefined {
  if (options === undefined) return undefined
  const mode = checkChoice("lock", options.lock, ["update", "share"])
  const ifLocked = checkChoice("ifLocked", options.ifLocked, ["wait", "fail", "skip"])
  if (mode === undefined && ifLocked !== undefined) throw badOption("ifLocked", "given together with `lock`")
  return mode && { mode, ifLocked: ifLocked ?? "wait" }
}

/** A limit or offset with no order would give arbitrary rows, so the key breaks all ties. */
export function selectionOf(binding: Binding, options: ReadOptions = {}): Selection {
  const [limit, offset] = [checkCount("limit", options.limit), checkCount("offset", options.offset)]
  const order = orderOf(
    binding,
    options.orderBy,
    limit !== undefined || offset !== undefined || options.lock !== undefined
  )
  return { where: predicateOf(binding, options.where), order, limit, offset, lock: lockOf(options) }
}

export const currentOf = (entries: ReadonlyArray<Entry>): Array<Instance> => entries.map((entry) => entry.current)

export function find(session: Session, binding: Binding, options: ReadOptions | undefined): Work<Array<Instance>> {
  checkNames(options, findNames)
  const selection = selectionOf(binding, options)
  return afterFlush(session, () => Effect.map(select(session, binding, selection), ({ entries }) => currentOf(entries)))
}

function summarize(session: Session, binding: Binding, options: ReadOptions | undefined, kind: "count" | "any") {
  checkNames(options, ["where"])
  const where = predicateOf(binding, options?.where)
  return afterFlush(session, () => session.execute(session.dialect.reads[kind](binding, where), "read", binding))
}

export const count = (session: Session, binding: Binding, options: ReadOptions | undefined): Work<number> =>
  Effect.map(summarize(session, binding, options, "count"), ({ rows }) => Number(rows[0]?.[countAlias]))

export const exists = (session: Session, binding: Binding, options: ReadOptions | undefined): Work<boolean> =>
  Effect.map(summarize(session, binding, options, "any"), ({ rows }) => rows.length > 0)

/** The staged state lacks values that only a flush brings, or the row may have changed under it. */
const isIncomplete = ({ staged, readAt, space }: Entry): boolean =>
  staged !== undefined &&
  !staged.removes &&
  (readAt < space.staleBefore || staged.values.some((value) => value instanceof Forward))

/** The unit's view of each key, with undefined for a row that is absent, removed or of another subclass. */
export function lookUp(
  session: Session,
  binding: Binding,
  keys: ReadonlyArray<KeyTexts>,
  lock?: Lock
): Work<Array<Instance | undefined>> {
  const { map, staging } = session
  const space = map.space(binding)
  const ids = keys.map((key) => idOfTexts(binding.key, key))
  const needsFlush = (id: Id): boolean => {
    const entry = space.entries.get(id)
    return (
      staging.added(binding, id) !== undefined || (entry === undefined ? isLoose(binding.key) : isIncomplete(entry))
    )
  }
  if (
    !staging.isEmpty &&
    (lock !== undefined || staging.mayCascade || staging.isHiddenFrom(binding) || ids.some(needsFlush))
  ) {
    return Effect.flatMap(flush(session), () => lookUp(session, binding, keys, lock))
  }
  const missing = new Map<Id, KeyTexts>()
  const known = ids.map((id, index) => {
    const entry = space.entries.get(id)
    if (lock === undefined && entry !== undefined && (entry.staged !== undefined || entry.isFresh)) return entry
    missing.set(id, keys[index] as KeyTexts)
    return undefined
  })
  const viewOf = (entry: Entry | undefined): Instance | undefined => {
    if (entry === undefined || entry.staged?.removes) return undefined
    map.touch(entry)
    return entry.current instanceof binding.model.type ? entry.current : undefined
  }
  if (missing.size === 0) return Effect.succeed(known.map(viewOf))
  return Effect.map(fetchByKey(session, binding, missing, lock), (found) =>
    ids.map((id, index) => viewOf(known[index] ?? found.get(id)?.[0]))
  )
}

export function getOrNone(
  session: Session,
  binding: Binding,
  keys: ReadonlyArray<unknown>,
  options: ReadOptions | undefined
): Work<Array<Instance | undefined>> {
  checkNames(options, lockNames)
  return lookUp(
    session,
    binding,
    keys.map((key) => keyTextsOf(binding, key)),
    lockOf(options)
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
