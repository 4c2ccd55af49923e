import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import { fromBase64Url, toBase64Url } from "../base/base64-url.ts"
import { badOption, checkCount, checkNames } from "../base/checks.ts"
import { InvalidCursor } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Predicate, Sort } from "../base/selection.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { orderOf, predicateOf } from "../mapping/predicate.ts"
import type { Session } from "../session/session.ts"
import { count, find, type ReadOptions, selectAfterFlush, withDeletedIn } from "./find.ts"

export const page = Effect.fnUntraced(function* (session: Session, binding: Binding, options: ReadOptions) {
  checkNames(options, ["where", "orderBy", "limit", "offset", "withDeleted"])
  const limit = checkCount("limit", options?.limit ?? null, 1) as number
  const offset = checkCount("offset", options.offset) ?? 0
  const items = yield* find(session, binding, options)
  const isLast = items.length < limit && (items.length > 0 || offset === 0)
  const total = isLast
    ? offset + items.length
    : yield* count(session, binding, { where: options.where, withDeleted: options.withDeleted })
  return { items, total }
})

interface KeysetOptions extends ReadOptions {
  readonly after?: unknown
  readonly before?: unknown
  readonly fromEnd?: unknown
}

interface KeysetResult {
  readonly items: Array<Instance>
  readonly next: string | null
  readonly previous: string | null
}

/** The ordered columns of a row as the database printed them, so that no microsecond is lost. */
type Position = ReadonlyArray<string | null>

export function keyset(session: Session, binding: Binding, options: KeysetOptions): Work<KeysetResult> {
  checkNames(options, ["where", "orderBy", "limit", "after", "before", "fromEnd", "withDeleted"])
  const limit = checkCount("limit", options?.limit ?? null, 1) as number
  const [after, before] = [options.after ?? undefined, options.before ?? undefined]
  if (after !== undefined && (before !== undefined || options.fromEnd))
    throw badOption("after", "used without `before` and `fromEnd`")
  const sorts = orderOf(binding, options.orderBy, true)
  const isBackward = before !== undefined || options.fromEnd === true
  const order = isBackward
    ? sorts.map(({ slot, descending, nullsFirst }) => ({ slot, descending: !descending, nullsFirst: !nullsFirst }))
    : sorts
  const cursor = after ?? before
  const parts = [
    predicateOf(binding, options.where) ?? [],
    cursor === undefined ? [] : beyond(order, decode(binding, sorts, cursor))
  ].flat()
  const selection = {
    where: { kind: "and" as const, parts },
    order,
    limit: limit + 1,
    withDeleted: withDeletedIn(options)
  }
  return Effect.map(selectAfterFlush(session, binding, selection), ({ rows, entries }) => {
    const items = entries.slice(0, limit).map(session.map.entityOf)
    const cursorAt = (row: Row | undefined) =>
      row === undefined
        ? null
        : encode(
            binding,
            sorts,
            sorts.map(({ slot }) => slot.rawText(row[slot.alias]) ?? slot.nullText)
          )
    const onward = rows.length > limit ? cursorAt(rows[limit - 1]) : null
    const back = cursor === undefined ? null : cursorAt(rows[0])
    return isBackward
      ? { items: items.reverse(), next: back, previous: onward }
      : { items, next: onward, previous: back }
  })
}

const canBeNull = ({ column, nullText }: Sort["slot"]): boolean => column.nullable && nullText === null

function beyond(order: ReadonlyArray<Sort>, position: Position): ReadonlyArray<Predicate> {
  const equal = order.map(({ slot }, index): Predicate => {
    const text = position[index] ?? null
    return text === null ? { kind: "null", slot } : { kind: "eq", slot, text }
  })
  const cases = order.flatMap(({ slot, descending, nullsFirst }, index): Array<Predicate> => {
    const text = position[index] ?? null
    const further: Array<Predicate> =
      text === null ? (nullsFirst ? [{ kind: "notNull", slot }] : []) : [{ kind: descending ? "lt" : "gt", slot, text }]
    if (text !== null && !nullsFirst && canBeNull(slot)) further.push({ kind: "null", slot })
    return further.map((last) => ({ kind: "and", parts: [...equal.slice(0, index), last] }))
  })
  const [{ slot, descending, nullsFirst }, text] = [order[0] as Sort, position[0] ?? null]
  // Implied by the cases, but the planner can use only this one to start an index scan at the cursor.
  const start: Array<Predicate> =
    text !== null && (nullsFirst || !canBeNull(slot)) ? [{ kind: descending ? "lte" : "gte", slot, text }] : []
  return [...start, { kind: "or", parts: cases }]
}

/** djb2, cut to 31 bits. It is part of the cursor's format, so it cannot be left to a library that may change. */
function hashOf(text: string): number {
  let hash = 5381
  for (let at = text.length - 1; at >= 0; at--) hash = (hash * 33) ^ text.charCodeAt(at)
  return (hash & 0xbfffffff) | ((hash >>> 1) & 0x40000000)
}

/** Catches a damaged cursor, or one made for another order. It is no signature: a cursor grants nothing. */
const checksum = ({ parts }: Binding, sorts: ReadonlyArray<Sort>, position: unknown): number =>
  hashOf(
    JSON.stringify([
      parts[0].table.name,
      sorts.map((it) => [it.slot.column.name, it.descending, it.nullsFirst]),
      position
    ])
  )

const encode = (binding: Binding, sorts: ReadonlyArray<Sort>, position: Position): string =>
  toBase64Url(JSON.stringify([checksum(binding, sorts, position), ...position]))

function decode(binding: Binding, sorts: ReadonlyArray<Sort>, cursor: unknown): Position {
  const parsed: unknown = Result.getOrUndefined(Result.try(() => JSON.parse(fromBase64Url(cursor as string))))
  const [sum, ...position] = Array.isArray(parsed) ? parsed : []
  const isText = (text: unknown) =>
    text === null || (typeof text === "string" && binding.dialect.values.isStorable(text))
  if (position.length === sorts.length && position.every(isText) && sum === checksum(binding, sorts, position))
    return position
  const entity = binding.model.name
  throw new InvalidCursor({
    entity,
    message: `The cursor is malformed, or not for this order of ${entity}. Start from the first page.`
  })
}
