// Triggers, rules and policies that can keep a write from its row, or write in its place.

import * as Effect from "effect/Effect"
import type { Interceptor, TableInfo, WriteKind } from "../base/catalog.ts"
import { QueryError, SerializationFailure } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Id } from "../base/mapped.ts"
import { blameCatalog } from "../base/outdated.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Session } from "../session/session.ts"

export const interceptorsOf = ({ interceptors }: TableInfo, kind: WriteKind): ReadonlyArray<Interceptor> =>
  interceptors.filter(({ kinds }) => kinds.includes(kind))

/** What may keep such a write from its row, or an empty text. */
export const obstaclesTo = (table: TableInfo, kind: WriteKind): string =>
  [
    ...interceptorsOf(table, kind).map(({ name }) => name),
    ...(table.hasPolicies && kind !== "insert" ? ["a row-level security policy"] : [])
  ].join(" or ")

export const skipped = ({ model }: Binding, table: TableInfo, kind: WriteKind): QueryError =>
  new QueryError({
    entity: model.name,
    retryable: false,
    original: () => undefined,
    message: `The ${kind} of a ${model.name} was skipped by ${obstaclesTo(table, kind)} on "${table.name}", so nothing is stored. If that is intended, send the statement as SQL.`
  })

export const unmovedVersion = ({ model }: Binding): SerializationFailure =>
  new SerializationFailure({
    entity: model.name,
    retryable: true,
    original: () => undefined,
    message: `A trigger left the version of a ${model.name} as it was, so a rival could overwrite this change unseen. Retry later, or give the column microseconds.`
  })

export const writesInstead = (table: TableInfo, kind: WriteKind): boolean =>
  interceptorsOf(table, kind).some(({ isInstead }) => isInstead)

const unlockable = ({ model, parts: [{ table }] }: Binding, kind: WriteKind, cause?: QueryError): QueryError =>
  new QueryError({
    entity: model.name,
    code: cause?.code,
    retryable: false,
    original: cause?.original ?? (() => undefined),
    message: `The version of a ${model.name} cannot be checked: ${obstaclesTo(table, kind)} writes for "${table.name}", whose rows cannot be locked. A lock needs the UPDATE right and policy, and a view of plain rows. Let the unit open its own transaction, with the isolation "repeatable read".`
  })

/**
 * What writes in a statement's place does not repeat its version check once it has the row's lock, so `read` takes that
 * first. Undefined if there is no need: with a snapshot, a rival's update makes the write fail.
 */
export function lockingFirst<A>(
  session: Session,
  binding: Binding,
  kind: WriteKind,
  read: (locks: boolean) => Work<ReadonlyArray<A>>,
  idOf: (row: A, index: number) => Id
): Work<ReadonlyArray<A>> | undefined {
  const { version, parts } = binding
  const { table } = parts[0]
  if (version === undefined || !writesInstead(table, kind) || (session.hasSnapshot && !session.isJoined))
    return undefined
  if (!table.canLock || table.unlockedColumns.includes(version.column.name))
    throw blameCatalog(unlockable(binding, kind))
  const { failures } = session.dialect
  const lock = () =>
    Effect.mapError(read(true), (failure) =>
      failure instanceof QueryError && failures.refusesLock?.(failure) ? unlockable(binding, kind, failure) : failure
    )
  if (!table.hasPolicies) return lock()
  // A lock leaves out the rows that no policy lets the role update, although the trigger may write them. Such a row
  // shows both before the lock and after it, unlike one that a rival adds or removes meanwhile.
  const idsIn = (rows: ReadonlyArray<A>) => new Set(rows.flatMap((row, index) => (row ? idOf(row, index) : [])))
  return Effect.gen(function* () {
    const missed = idsIn(yield* read(false))
    const locked = yield* lock()
    for (const id of idsIn(locked)) missed.delete(id)
    if (missed.size > 0 && [...idsIn(yield* read(false))].some((id) => missed.has(id))) throw unlockable(binding, kind)
    return locked
  })
}
