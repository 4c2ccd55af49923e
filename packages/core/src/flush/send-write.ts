import * as Effect from "effect/Effect"
import type { LinkRemoval } from "../base/batch.ts"
import type { Work } from "../base/failure.ts"
import { changedMeanwhile } from "../base/outdated.ts"
import type { Predicate } from "../base/selection.ts"
import type { Row } from "../base/values.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Session } from "../session/session.ts"
import { carriedBack, carriedOver } from "./carry-over.ts"
import { obstaclesTo, skipped, unmovedVersion } from "./interceptors.ts"
import { completeBlind, completeInserted, completeStored, isBlind, keepsVersion, readBefore } from "./read-back.ts"
import { setsOffCascades, type TableWrite } from "./table-write.ts"

type Rows = ReadonlyArray<Row>

/** How often one write follows its table through a migration. */
export const mostAttempts = 4

/**
 * Sends a write to its table as that is now. It gives the rows that are as the write wanted them, new ones in the order
 * given. A stored row that is missing from them has been changed or removed by someone else.
 */
export function sendWrite(session: Session, staged: TableWrite, attempt = 1): Work<Rows> {
  const { model } = staged.binding
  if (attempt > mostAttempts) throw changedMeanwhile(model.name)
  const sent = session.withPresent(model, (binding) => {
    if (binding === staged.binding) return sendOnce(session, staged)
    staged.checkPlan()
    const carried = sendOnce(session, carriedOver(staged, binding))
    return Effect.map(carried, (rows) => rows && carriedBack(staged, binding, rows))
  })
  return Effect.flatMap(sent, (rows) =>
    rows === undefined ? sendWrite(session, staged, attempt + 1) : Effect.succeed(rows)
  )
}

/** Undefined if nothing was written because the table has changed. */
const sendOnce = Effect.fnUntraced(function* (session: Session, given: TableWrite) {
  const { kind, binding, part, size, partialIndex } = given
  const { writes, catalog } = session.dialect
  const send = session.sender("transaction", binding)
  const blind = isBlind(given)
  let write = blind ? { ...given, wanted: [] } : given
  // To name the columns of a conflict takes the right to read them.
  const unlessExisting = blind && given.unlessExisting !== undefined ? [] : given.unlessExisting
  const mayBeGone = kind === "delete" && session.level.mayHaveCascadedTo(part.table)
  const reading = readBefore(session, write, mayBeGone)
  const before = reading && (yield* reading)
  if (before?.rows.includes(undefined)) return before.rows.filter((row) => row !== undefined)
  const drawnKeys = write.columns.some(({ slot }) => slot.column.computed)
  const rows = yield* kind === "insert"
    ? writes.insert(write, { unlessExisting, partialIndex, drawnKeys }, send)
    : writes[kind]({ ...write, where: filterOf(session, write) }, send)
  const isShort = rows.length === 0 || (rows.length < size && unlessExisting === undefined && !mayBeGone)
  const change = isShort ? yield* catalog.changeTo([part.table], session.sender("transaction")) : "none"
  if (change !== "none") {
    session.tables.renew()
    if (change === "altered" && rows.length === 0) return undefined
    // The statement has run, and a trigger may have done its work, so it must not be sent again.
    write = { ...write, part: yield* presentPart(session, binding, part) }
    if (blind && !isBlind(write)) throw changedMeanwhile(binding.model.name)
  }
  if (keepsVersion(write, rows) && !mayHaveWritten(session, part)) throw unmovedVersion(binding)
  noteEffects(session, write)
  if (rows.length >= size) return blind ? yield* completeBlind(session, write) : rows
  return yield* kind === "insert"
    ? completeInserted(session, write, rows)
    : completeStored(session, write, rows, before, mayBeGone)
})

/** A row that the transaction has written already has its time, which stands still until the commit. */
const mayHaveWritten = ({ isJoined, level }: Session, { table }: Part): boolean =>
  isJoined || level.lineage.some(({ wroteElsewhere, tables }) => wroteElsewhere || tables.has(table.id))

/** The columns of a scope and of soft deletion are in the root's table. */
export const filterOf = ({ scope }: Session, { binding, part, isLive }: TableWrite): Predicate | undefined =>
  part.table === binding.parts[0].table ? scope.visibleIn(binding, !isLive) : undefined

export const sendUnlink = (session: Session, { model }: Binding, removal: LinkRemoval): Work<Rows> =>
  session.withPresent(model, (link) => unlinkOnce(session, link, removal))

const unlinkOnce = Effect.fnUntraced(function* (session: Session, link: Binding, removal: LinkRemoval) {
  const { writes, catalog } = session.dialect
  const send = session.sender("transaction", link)
  let [part] = link.parts
  const rows = yield* writes.deleteLinks(link, removal, send)
  // The statement has checked only the table's own triggers.
  const hasParts = part.table.isPartitioned || part.table.bases.length > 1
  const isShort = rows.length < Math.max(1, removal.pairs.length)
  if (hasParts && isShort && (yield* catalog.changeTo([part.table], send)) !== "none") {
    session.tables.renew()
    part = yield* presentPart(session, link, part)
  }
  noteEffects(session, { kind: "delete", binding: link, part, columns: [] })
  if (obstaclesTo(part.table, "delete") !== "" && (yield* writes.hasLinks(link, removal, send)))
    throw skipped(link, part.table, "delete")
  return rows
})

/** With the slots by which a statement was sent, and the table as it is now. */
const presentPart = (session: Session, { model }: Binding, part: Part): Work<Part> =>
  Effect.map(session.bind(model), ({ parts }) => ({
    ...part,
    table: (parts.find(({ table }) => table.id === part.table.id) ?? part).table
  }))

/** Tells the identity map and the transaction that a table was written. */
export function noteEffects(session: Session, write: Pick<TableWrite, "kind" | "binding" | "part" | "columns">): void {
  const { kind, binding } = write
  const { table } = write.part
  const { map, level } = session
  level.tables.set(table.id, table)
  map.noteWrite(table, map.space(binding))
  const cascades = setsOffCascades(write)
  level.cascaded ||= cascades && kind === "delete"
  if (cascades || table.hasTriggers) session.noteSideEffects(table, cascades)
}
