// The user's own queries, routines and streams, and their cache. Each runs after a flush, and opens the unit's transaction
// unless it is a plain select. A statement that may write outdates the whole identity map, and if its result cannot be
// mapped, it dooms the transaction.

import * as Effect from "effect/Effect"
import { checkArgument } from "../base/checks.ts"
import type { MappingError } from "../base/errors.ts"
import { VersionConflict } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { catchThrown } from "../base/failure.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import type { Prepared, RowSet } from "../base/statement.ts"
import { bindSql, modelsIn } from "../connection/bind-sql.ts"
import { prepareSql } from "../connection/prepare-sql.ts"
import type { Model } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import { repeatedColumn } from "../mapping/scope.ts"
import { selectListOf } from "../mapping/select-list.ts"
import type { Node } from "../mapping/target.ts"
import { type Session, unitClosed } from "../session/session.ts"
import type { Fragment } from "../sql/fragment.ts"
import type { SelectHelper, Store } from "../store.ts"
import { type Caching, cacheKey } from "./cache-key.ts"
import { resultCacheOf } from "./result-cache.ts"

/** A user's query before it has a connection. `models` are those of its target. */
export type Source = (session: Session, models: ReadonlyArray<Model>) => Work<(store: Store) => Prepared>

export const builderSource =
  (build: (db: never, select: never) => unknown): Source =>
  (session, models) => {
    checkArgument("query", "a function that builds the query, and sql() takes text", typeof build === "function")
    const select: SelectHelper = (target, aliases) => selectListOf(target, aliases, session.catalog.bindingOf)
    // The user's function may have effects of its own, so it is called once.
    let built: ((store: Store) => Prepared) | undefined
    // If the function was refused, what it has started must not leave a BEGIN behind.
    const entered = (): Work<Store> => (built === undefined ? Effect.fail(unitClosed()) : session.ready("transaction"))
    const enter = (): Promise<Store> => {
      const entering = Promise.resolve().then(() => Effect.runPromise(catchThrown(Effect.suspend(entered))))
      session.entering = entering
      return entering
    }
    return Effect.as(session.bindAll(models), (store: Store) => {
      built ??= store.buildQuery(build, select, enter)
      return built(store)
    })
  }

export const sqlSource =
  (query: string | Fragment, params: object | undefined): Source =>
  (session, targetModels) => {
    const { tables } = session
    const models = [...targetModels, ...modelsIn(query, params, session.dialect)]
    // Wrong parameters are refused before anything is sent, the look at the catalog included.
    if (!tables.isReadyFor(models)) bindSql(query, params, tables.catalog, true)
    return Effect.map(session.bindAll(models), () => {
      const { catalog } = tables
      const sql = bindSql(query, params, catalog)
      return (store: Store) => prepareSql(store, sql, catalog)
    })
  }

export interface Answer {
  readonly result: RowSet
  /** When the rows were read, by the identity map's clock. */
  readonly readAt: number
  /** It changed rows, so a failure to map its result must not let those changes commit. */
  readonly changedRows: boolean
}

/** Sends a query. `isWrite` says so for a statement that might look like a read. */
export const send = Effect.fnUntraced(function* (
  session: Session,
  query: Prepared,
  isWrite: boolean
): Generator<Work<unknown>, Answer> {
  const { writes, callsUnknown } = session.dialect.queries.inspect(query.text)
  const readAt = session.map.tick()
  if (!writes && !callsUnknown && !isWrite) return { result: yield* session.run(query), readAt, changedRows: false }
  session.noteUnknownWrite()
  const result = yield* session.atomically(session.run(query))
  return { result, readAt, changedRows: writes && result.affected + result.rows.length > 0 }
})

/** Of two columns with one name, a row keeps only the last. Where the host does not tell, the server is asked once. */
export const namesOf = Effect.fnUntraced(function* (session: Session, query: Prepared, node: Node) {
  const { mayRepeatNames, starOverJoin, writes, command } = session.dialect.queries.inspect(query.text)
  if (starOverJoin) throw unmappable(repeatedColumn("*"), node.name)
  if (!mayRepeatNames || writes || command === "SHOW") return undefined
  const { described } = session.catalog
  const known = described.get(query.text)
  if (known !== undefined) return known
  const names = yield* session.dialect.queries.columnNames(query, (it) => session.run(it))
  described.set(query.text, names)
  return names
})

const withNames = (session: Session, query: Prepared, node: Node, answer: Answer): Work<Answer> =>
  answer.result.names !== undefined || answer.result.rows.length === 0
    ? Effect.succeed(answer)
    : Effect.map(
        dooming(session, answer, () => namesOf(session, query, node)),
        (names) => ({ ...answer, result: { ...answer.result, names } })
      )

export const decoded = ({ decode }: Prepared, { name }: Node, result: RowSet): Work<RowSet> =>
  decode === undefined
    ? Effect.succeed(result)
    : Effect.tryPromise({
        try: () => decode(result),
        catch: () =>
          unmappable(
            new Mismatch("values that the query's own decoders accept", "one on which they throw"),
            name
          ) as MappingError
      })

export const dooming = <A>(session: Session, { changedRows }: Answer, work: () => Work<A>): Work<A> =>
  changedRows ? session.atomically(Effect.suspend(work)) : work()

export const answerOf = Effect.fnUntraced(function* (session: Session, source: Source, node: Node, asked: Caching) {
  const prepare = yield* source(session, node.models)
  yield* flush(session)
  const { options } = session.runtime
  const results = resultCacheOf(session.runtime)
  const caching = asked ?? (options.cache?.byDefault ? {} : false)
  // A hit needs no transaction at all.
  const builtOn = caching === false ? yield* session.ready("read") : session.connection.store
  const built = prepare(builtOn)
  const key = caching === false ? undefined : yield* cacheKey(session, built, caching, asked !== undefined)
  const kept = key === undefined ? undefined : yield* results.get(key)
  // A cached row is of unknown age, so it replaces nothing in the identity map.
  if (kept !== undefined) return { result: yield* decoded(built, node, kept), readAt: 0, changedRows: false }
  const store = yield* session.ready(session.accessFor(built))
  const query = store === builtOn ? built : prepare(store)
  const hasWritten = session.level.lineage.some((level) => level.wrote)
  const sent =
    key === undefined
      ? yield* send(session, query, false)
      : { readAt: session.map.tick(), result: yield* session.run(query), changedRows: false }
  const answer = yield* withNames(session, query, node, sent)
  // The query may read a table that it did not declare, so a unit with any uncommitted write fills nothing.
  if (key !== undefined && caching !== false && !hasWritten) yield* results.set(key, answer.result, caching.timeToLive)
  return { ...answer, result: yield* decoded(query, node, answer.result) }
})

/** Runs writes, all or none, and gives the number of rows that each changed. */
export const runAll = Effect.fnUntraced(function* (session: Session, sources: ReadonlyArray<Source>) {
  const statements = yield* Effect.forEach(sources, (source) => source(session, []))
  yield* flush(session)
  const counts = Effect.forEach(statements, (prepare) =>
    Effect.flatMap(session.ready("transaction"), (store) =>
      Effect.map(send(session, prepare(store), true), ({ result }) => result.affected)
    )
  )
  return yield* sources.length > 1 ? session.atomically(counts) : counts
})

export const runOne = (session: Session, source: Source): Work<void> =>
  Effect.flatMap(runAll(session, [source]), ([count = 0]) => {
    if (count === 1) return Effect.void
    const remedy =
      count === 0 ? "The row was changed or removed since it was read: read it again." : "Narrow its WHERE clause."
    const failure = Effect.fail(
      new VersionConflict({
        retryable: count === 0,
        message: `The statement had to change one row, but changed ${count}. ${remedy}`
      })
    )
    return count === 0 ? failure : session.atomically(failure)
  })

/** For a query that is not to be sent. One that cannot even be built may. */
export const mayWrite = (session: Session, source: Source): Work<boolean> =>
  Effect.suspend(() => source(session, [])).pipe(
    Effect.map((prepare) => {
      const { writes, callsUnknown } = session.dialect.queries.inspect(prepare(session.connection.store).text)
      return writes || callsUnknown
    }),
    catchThrown,
    Effect.orElseSucceed(() => true)
  )
