// The reads: lookups, finds, pages and relations. A unit reads its own writes, and gives one object for each row.

import * as Effect from "effect/Effect"
import { badOption, checkChoice, checkCount, checkNames } from "../base/checks.ts"
import { NotFound, TooManyRows } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Lock, Predicate, Selection } from "../base/selection.ts"
import { both, countAlias } from "../base/selection.ts"
import type { RowSet } from "../base/statement.ts"
import type { Instance } from "../entity/instance.ts"
import { flush, flushForRead } from "../flush/flush.ts"
import { withoutHeld } from "../flush/held-orphans.ts"
import type { Binding } from "../mapping/binding.ts"
import { orderOf, predicateOf } from "../mapping/predicate.ts"
import type { Selected } from "../session/select-rows.ts"
import { select } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"

export interface ReadOptions {
  readonly where?: unknown
  readonly orderBy?: unknown
  readonly limit?: unknown
  readonly offset?: unknown
  readonly lock?: unknown
  readonly ifLocked?: unknown
  readonly withDeleted?: unknown
}

export const getNames = ["lock", "ifLocked", "withDeleted"]
export const findNames = ["where", "orderBy", "limit", "offset", ...getNames]

export function lockOf(options: ReadOptions | undefined): Lock | undefined {
  if (options === undefined) return undefined
  const mode = checkChoice("lock", options.lock, ["update", "share"])
  const ifLocked = checkChoice("ifLocked", options.ifLocked, ["wait", "fail", "skip"])
  if (mode === undefined && ifLocked !== undefined) throw badOption("ifLocked", "given together with `lock`")
  return mode && { mode, ifLocked: ifLocked ?? "wait" }
}

export const withDeletedIn = (options: ReadOptions | undefined): boolean =>
  checkChoice("withDeleted", options?.withDeleted, [true, false]) ?? false

/** A limit or offset with no order would give arbitrary rows, so the key breaks all ties. */
export function selectionOf(binding: Binding, options: ReadOptions = {}): Selection {
  const [limit, offset] = [checkCount("limit", options.limit), checkCount("offset", options.offset)]
  const order = orderOf(
    binding,
    options.orderBy,
    limit !== undefined || offset !== undefined || options.lock !== undefined
  )
  return {
    where: predicateOf(binding, options.where),
    order,
    limit,
    offset,
    lock: lockOf(options),
    withDeleted: withDeletedIn(options)
  }
}

/** Flushes, and gives the filter with which the read then sees the unit's own writes. */
export function filterAfterFlush(
  session: Session,
  binding: Binding,
  where: Predicate | undefined,
  link?: Binding,
  withDeleted = false
): Work<Predicate | undefined> {
  if (session.staging.isEmpty) return Effect.succeed(where)
  // An orphan that is held back could not be shown as deleted.
  if (withDeleted && binding.deleted !== undefined) return Effect.as(flush(session), where)
  return Effect.map(flushForRead(session, binding, link), (held) => both(where, withoutHeld(session, binding, held)))
}

export const selectAfterFlush = (session: Session, binding: Binding, selection: Selection): Work<Selected> =>
  Effect.flatMapEager(filterAfterFlush(session, binding, selection.where, undefined, selection.withDeleted), (where) =>
    select(session, binding, { ...selection, where })
  )

export function find(session: Session, binding: Binding, options: ReadOptions | undefined): Work<Array<Instance>> {
  checkNames(options, findNames)
  const selected = selectAfterFlush(session, binding, selectionOf(binding, options))
  return Effect.map(selected, ({ entries }) => entries.map(session.map.entityOf))
}

export function findFirst(session: Session, binding: Binding, options: ReadOptions | undefined): Work<Instance | null> {
  checkNames(options, ["where", "orderBy", "offset", ...getNames])
  return Effect.map(find(session, binding, { ...options, limit: 1 }), ([first]) => first ?? null)
}

export function findOne(session: Session, binding: Binding, options: ReadOptions | undefined): Work<Instance> {
  checkNames(options, ["where", ...getNames])
  const entity = binding.model.name
  const selected = selectAfterFlush(session, binding, { ...selectionOf(binding, options), limit: 2 })
  return Effect.flatMap(selected, ({ entries: [first, second] }) => {
    if (first === undefined)
      throw new NotFound({ entity, message: `No ${entity} matches the filter. Use findFirst if that is fine.` })
    if (second === undefined) return Effect.succeed(session.map.entityOf(first))
    return Effect.map(
      count(session, binding, { where: options?.where, withDeleted: options?.withDeleted }),
      (found) => {
        const message = `Several rows of ${entity} match the filter. Narrow it, or use findFirst.`
        throw new TooManyRows({ entity, count: Math.max(found, 2), message })
      }
    )
  })
}

function summarize(
  session: Session,
  binding: Binding,
  options: ReadOptions | undefined,
  kind: "count" | "any"
): Work<RowSet> {
  checkNames(options, ["where", "withDeleted"])
  const withDeleted = withDeletedIn(options)
  const filter = both(predicateOf(binding, options?.where), session.scope.visibleIn(binding, withDeleted))
  return Effect.flatMapEager(filterAfterFlush(session, binding, filter, undefined, withDeleted), (where) =>
    session.execute(session.dialect.reads[kind](binding, where), "read", binding)
  )
}

export const count = (session: Session, binding: Binding, options: ReadOptions | undefined): Work<number> =>
  Effect.map(summarize(session, binding, options, "count"), ({ rows }) => Number(rows[0]?.[countAlias]))

export const exists = (session: Session, binding: Binding, options: ReadOptions | undefined): Work<boolean> =>
  Effect.map(summarize(session, binding, options, "any"), ({ rows }) => rows.length > 0)
