// A statement that gives a row back has written it. One that does not may still have: a trigger or rule may have done
// the work, or the role may be unable to read. These look at the table to tell that from a conflict and from a refusal.

import * as Effect from "effect/Effect"
import { uniqueAmong } from "../base/catalog.ts"
import type { Work } from "../base/failure.ts"
import type { KeyTexts } from "../base/mapped.ts"
import { idInRow, idOfTexts } from "../base/mapped.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import { isNumbered, matchAlias } from "../base/selection.ts"
import { Computation } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import { sameValue } from "../base/values.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { duplicateKey } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { interceptorsOf, lockingFirst, obstaclesTo, skipped, writesInstead } from "./interceptors.ts"
import type { TableWrite } from "./table-write.ts"
import { keysIn, textAt } from "./table-write.ts"

type Rows = ReadonlyArray<Row>

/** For each row of a write, the stored one. */
type Found = ReadonlyArray<Row | undefined>

/** The rows do not enter the identity map, which the flush has yet to bring up to date. */
function readRows(
  session: Session,
  { binding, part, isLive }: TableWrite,
  slots: ReadonlyArray<Slot>,
  keys: ReadonlyArray<KeyTexts>,
  locks = false
): Work<Found> {
  const lock = locks ? session.dialect.reads.writeLock : undefined
  const lookup = { slots, keys }
  const order = locks ? slots.map((slot) => ({ slot, descending: false, nullsFirst: false })) : undefined
  const statement = session.selecting(binding.root, { lookup, order, lock, withDeleted: !isLive })
  return Effect.map(session.execute(statement, locks ? "transaction" : "read", binding), (result) => {
    const rows = result.rows.filter((row) => row[(part.key[0] as Slot).alias] !== null)
    const keyOf = (row: Row) => keys[keys.length === 1 ? 0 : Number(row[matchAlias]) - 1] as KeyTexts
    const idOf = (row: Row) =>
      keys.length === 1 || isNumbered(lookup) ? idOfTexts(slots, keyOf(row)) : idInRow(slots, row)
    const byId = new Map(rows.map((row) => [idOf(row), row]))
    if (byId.size < rows.length && slots === binding.root.key) throw duplicateKey(binding)
    return keys.map((key) => byId.get(idOfTexts(slots, key)))
  })
}

function hasVersion({ version }: TableWrite, row: Row | undefined, index: number): row is Row {
  if (row === undefined || version === undefined) return row !== undefined
  return version.slot.rawId(row[version.slot.alias]) === version.slot.identity(version.expected[index] ?? "")
}

/** Whether a trigger has put a timestamp version back, as `now()` does in a column too coarse to tell two writes apart. */
export function keepsVersion(write: TableWrite, rows: Rows): boolean {
  const { kind, binding, part, keys, raise } = write
  if (kind !== "update" || raise?.now === undefined || !part.table.hasTriggers) return false
  // In a finer column, it can only be what the trigger means to do.
  if (!binding.dialect.values.isCoarse?.(raise.slot.column.type)) return false
  const byId = new Map(rows.map((row) => [idInRow(part.key, row), row]))
  return keys.some((key, index) => hasVersion(write, byId.get(idOfTexts(part.key, key)), index))
}

/** The place of the first row that has changed or gone, or -1. */
export const firstStale = (session: Session, write: TableWrite): Work<number> =>
  Effect.map(readRows(session, write, write.binding.root.key, write.keys), (rows) =>
    rows.findIndex((row, index) => !hasVersion(write, row, index))
  )

const holdsValues = (write: TableWrite, row: Row, index: number): boolean =>
  // Nothing tells what a touch or the user's own expression should have left.
  write.columns.length > 0 &&
  write.columns.every(({ slot, values }) => {
    if (values instanceof Computation && write.kind === "update") return false
    const [text, stored] = [textAt(write, slot, index), slot.rawText(row[slot.alias])]
    if (text === undefined || text === null || stored === null) return text === undefined || text === stored
    return slot.identity(text) === slot.identity(stored) || sameValue(slot.parse(text), slot.read(row[slot.alias]))
  })

/** The rows of an update or delete as they were just before it. Undefined stands for one that had changed or gone. */
export interface Before {
  readonly rows: Found
  /** By a lock or a snapshot, no rival's change can show in them any more. */
  readonly isSteady: boolean
}

/** Only a look beforehand tells a row that a trigger has made vanish from one that a rival deleted. */
export function readBefore(session: Session, write: TableWrite, mayBeGone: boolean): Work<Before> | undefined {
  const { kind, binding, part, keys, version } = write
  const { table } = part
  if (table.interceptors.length === 0 || kind === "insert") return undefined
  const interceptors = interceptorsOf(table, kind)
  const isInstead = version !== undefined && writesInstead(table, kind)
  // A trigger that moves a row to a child table leaves it with the next version, as a rival would.
  const mayMove = version !== undefined && table.bases.length > 1 && !table.isPartitioned && !table.isView
  if (interceptors.length === 0 || (kind === "update" && !mayMove && !isInstead)) return undefined
  const read = (locks: boolean): Work<Found> => readRows(session, write, binding.root.key, keys, locks)
  const locked = isInstead ? lockingFirst(session, binding, kind, read, (_, index) => index) : undefined
  const locks = table.canLock && !table.hasPolicies && !table.isView
  return Effect.map(locked ?? read(locks), (rows) => ({
    rows: rows.map((row, index) => {
      if (row === undefined) return mayBeGone ? keyRow(write, index) : undefined
      return hasVersion(write, row, index) ? row : undefined
    }),
    isSteady: isInstead || locks
  }))
}

const keyRow = ({ part, keys }: TableWrite, index: number): Row =>
  Object.fromEntries(part.key.map((slot, at) => [slot.alias, slot.asRaw(keys[index]?.[at] ?? null)]))

/**
 * Adds the rows that are as the update or delete wanted them. Those that a rival changed stay missing. With `mayBeGone`,
 * an earlier delete of the unit may have taken them along.
 */
export function completeStored(
  session: Session,
  write: TableWrite,
  returned: Rows,
  before: Before | undefined,
  mayBeGone: boolean
): Work<Rows> {
  const { kind, binding, part, keys } = write
  if (obstaclesTo(part.table, kind) === "" && !mayBeGone) return Effect.succeed(returned)
  const written = new Set(returned.map((row) => idInRow(part.key, row)))
  return Effect.map(readRows(session, write, binding.root.key, keys), (found) => {
    const more = found.flatMap<Row>((row, index) => {
      if (written.has(idOfTexts(part.key, keys[index] as KeyTexts))) return []
      const isDone = kind === "delete" && (mayBeGone || before !== undefined)
      if (row === undefined) return isDone ? keyRow(write, index) : []
      if (!before?.isSteady && !hasVersion(write, row, index)) return []
      if (kind === "update" && holdsValues(write, row, index)) return row
      if (obstaclesTo(part.table, kind) === "") return []
      throw skipped(binding, part.table, kind)
    })
    return [...returned, ...more]
  })
}

const canRead = ({ root }: Binding): boolean =>
  root.members.every(({ slots }) => slots.every(({ table, column }) => !table.unreadable.includes(column.name)))

const seesNothing = ({ binding, part }: TableWrite): boolean => part.table.hidesRows || !canRead(binding)

/** Whether to skip the rows that break any unique constraint is to skip those that are meant. */
function needsNoTarget({ part, unlessExisting: slots = [] }: TableWrite): boolean {
  const { uniques, bases, isPartitioned } = part.table
  const index = uniqueAmong(part.table, slots)
  const isOnlyIndex = uniques.length === 1 && bases.length === 1 && !isPartitioned
  return slots.length === 0 || (isOnlyIndex && index?.columns.length === slots.length)
}

/** Giving a new row back takes the right to read it. An insert does without, if it has every value. */
export function isBlind(write: TableWrite): boolean {
  const { kind, binding, part, size, unlessExisting } = write
  const { hasPolicies, isView } = part.table
  if (kind !== "insert") return false
  const isHidden =
    unlessExisting === undefined ? hasPolicies || !canRead(binding) : seesNothing(write) && needsNoTarget(write)
  if (!isHidden) return false
  return part.slots.every((slot) => {
    const { hasDefault, computed } = slot.column
    const isFilled =
      hasDefault || computed || isView || slot.leaf.host?.onInsert !== undefined || part.key.includes(slot)
    return !isFilled || Array.from({ length: size }).every((_, index) => textAt(write, slot, index) !== undefined)
  })
}

/** The rows of a blind insert: as they are stored where that can differ and the role can see them, or else as given. */
export function completeBlind(session: Session, write: TableWrite): Work<Rows> {
  const { binding, part, size } = write
  const given = (index: number): Row =>
    Object.fromEntries(part.slots.map((slot) => [slot.alias, slot.asRaw(textAt(write, slot, index) ?? null)]))
  const mayDiffer = part.table.hasTriggers || part.slots.some(({ column }) => column.inheritsDefault)
  const isAsGiven = !mayDiffer && write.columns.every(({ slot }) => slot.echo !== undefined)
  const keys = isAsGiven || !canRead(binding) ? undefined : keysIn(write, part.key)
  const read: Work<Found> = keys === undefined ? Effect.succeed([]) : readRows(session, write, binding.root.key, keys)
  return Effect.map(read, (found) => {
    if (!isAsGiven && found.filter(Boolean).length < size) session.map.markAllStale()
    return Array.from({ length: size }, (_, index) => found[index] ?? given(index))
  })
}

/** For an insert that gave back too few rows. A trigger may have put them in another table that this one shows. */
export function completeInserted(session: Session, write: TableWrite, returned: Rows): Work<Rows> {
  const { binding, part, size, unlessExisting } = write
  const obstacles = obstaclesTo(part.table, "insert")
  const isTakenAsExisting = obstacles === "" || unlessExisting?.length === 0 || seesNothing(write)
  if (unlessExisting !== undefined && isTakenAsExisting) return Effect.succeed(returned)
  const remedy = `They were skipped by ${obstacles || "a trigger or rule"}, and cannot be found by their keys as they were given.`
  const lost = () => unmappable(new Mismatch(`${size} inserted rows`, `${returned.length}`, remedy), binding.model.name)
  const keys = canRead(binding) ? keysIn(write, unlessExisting ?? part.key) : undefined
  if (keys === undefined) throw lost()
  const written = new Set(write.wanted.length === 0 ? [] : returned.map((row) => idInRow(part.key, row)))
  return Effect.map(readRows(session, write, unlessExisting ?? binding.root.key, keys), (found) => {
    const isThere = (row: Row | undefined, index: number): boolean =>
      row !== undefined &&
      (unlessExisting !== undefined || written.has(idInRow(part.key, row)) || holdsValues(write, row, index))
    if (!found.every(isThere)) throw lost()
    return unlessExisting === undefined ? (found as Rows) : returned
  })
}
