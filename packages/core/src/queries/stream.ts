import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Stream from "effect/Stream"
import { checkCount, checkNames } from "../base/checks.ts"
import { ValidationError } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import { LruMap } from "../base/lru-map.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import type { Prepared, RowSet } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import { modelOf } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import { identityIn } from "../mapping/assemble.ts"
import { flattened } from "../mapping/mapper.ts"
import type { Node } from "../mapping/target.ts"
import { findNames, type ReadOptions, selectionOf } from "../reading/find.ts"
import type { Reader } from "../session/frame.ts"
import { trackRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { mapResult } from "./map-result.ts"
import { decoded, namesOf, type Source } from "./query.ts"

export interface CursorOptions {
  readonly fetchSize?: unknown
}

/** A query, and how to turn each fetch of it into values. */
interface Feed {
  readonly query: Prepared
  map(result: RowSet, readAt: number, isLast: boolean): Work<ReadonlyArray<unknown>>
}

function streamOf(
  reader: Reader,
  options: CursorOptions | undefined,
  feedOf: (session: Session) => Work<Feed>
): Stream.Stream<unknown, Failure> {
  const step = <A>(work: (session: Session) => Work<A>): Work<A> => reader.operate((frame) => frame.runHere(work))
  const open = Effect.fnUntraced(function* (session: Session) {
    const size = checkCount("fetchSize", options?.fetchSize, 1) ?? 1_000
    const feed = yield* feedOf(session)
    const cursor = yield* session.dialect.queries.openCursor(
      feed.query,
      (query) => session.run(query),
      session.sender("transaction")
    )
    const { connection } = session
    const { store } = connection
    if (cursor.cleanUp !== undefined) connection.cleanUps = [...(connection.cleanUps ?? []), ...cursor.cleanUp]
    const { mark } = session.level
    const isOpen = (): boolean => connection.store === store && connection.isOpen && !mark.rolledBack
    return { feed, cursor, size, isOpen, readAt: session.map.tick() }
  })
  // A doomed or ended transaction has closed the cursor, or soon will.
  const close = ({ cursor, isOpen }: Effect.Success<ReturnType<typeof open>>) =>
    Effect.ignore(
      Effect.suspend(() =>
        reader.work.phase === "sealed"
          ? Effect.void
          : reader.operate((current) => Effect.ignore(current.runHere(() => (isOpen() ? cursor.close() : Effect.void))))
      )
    )
  const fetch = Effect.fnUntraced(function* (
    session: Session,
    { feed, cursor, size, isOpen, readAt }: Effect.Success<ReturnType<typeof open>>
  ) {
    if (!isOpen())
      throw new ValidationError({
        message: "A commit or rollback has closed the stream's cursor. Finish the stream first."
      })
    // Writing as the stream goes keeps staged changes from piling up.
    yield* flush(session)
    const result = yield* cursor.fetch(size)
    const isLast = result.rows.length < size
    const values = yield* session.catchingUp(() => feed.map(result, readAt, isLast), false)
    return [values, isLast ? Option.none() : Option.some(undefined)] as const
  })
  return Stream.unwrap(
    Effect.map(Effect.acquireRelease(step(open), close, { interruptible: true }), (cursor) =>
      Stream.paginate(undefined, () => step((session) => fetch(session, cursor)))
    )
  )
}

export const streamEntities = (reader: Reader, type: unknown, options: (ReadOptions & CursorOptions) | undefined) =>
  streamOf(
    reader,
    options,
    Effect.fnUntraced(function* (session) {
      checkNames(options, [...findNames, "fetchSize"])
      const binding = yield* session.bind(modelOf(type))
      const statement = session.selecting(binding, selectionOf(binding, options))
      yield* flush(session)
      const query = (yield* session.ready("transaction")).prepare(statement)
      return {
        query,
        map: ({ rows }, readAt) => Effect.succeed(trackRows(session, binding, rows, readAt).map(session.map.entityOf))
      } satisfies Feed
    })
  )

export const streamQuery = (reader: Reader, source: Source, nodeOf: () => Node, options: CursorOptions | undefined) =>
  streamOf(
    reader,
    options,
    Effect.fnUntraced(function* (session) {
      checkNames(options, ["fetchSize"])
      const node = nodeOf()
      const prepare = yield* source(session, node.models)
      yield* flush(session)
      const query = prepare(yield* session.ready("transaction"))
      let names: ReadonlyArray<string> | undefined
      let held: ReadonlyArray<Row> = []
      const given = new LruMap<unknown, true>(1_000)
      let offset = 0
      const map = Effect.fnUntraced(function* (raw: RowSet, readAt: number, isLast: boolean) {
        // The query's functions run as its rows are fetched.
        if (session.dialect.queries.inspect(query.text).callsUnknown) session.noteUnknownWrite()
        const fetched = yield* decoded(query, node, raw)
        names = fetched.names ?? names ?? (yield* namesOf(session, query, node))
        const all = { ...fetched, names, rows: held.concat(fetched.rows) }
        const complete =
          node.children.length === 0 || all.rows.length === 0
            ? all.rows.length
            : wholeParents(session, node, all, given)
        const whole = isLast ? all.rows.length : complete
        held = all.rows.slice(whole)
        offset += whole
        return yield* mapResult(
          session,
          node,
          { result: { ...all, rows: all.rows.slice(0, whole) }, readAt },
          offset - whole
        )
      })
      return { query, map } satisfies Feed
    })
  )

/**
 * How many rows belong to parents that are complete: the last one may go on in the next fetch. `given` holds the most
 * recent of the complete ones, which is enough to notice a query that is not ordered.
 */
function wholeParents(session: Session, node: Node, result: RowSet, given: LruMap<unknown, true>): number {
  const rows = flattened(node, result)
  const plan = session.catalog.mapper.plan(node, result, rows)
  if (!plan.distinct) return rows.length
  let [start, last] = [0, identityIn(plan, rows[0] as Row)]
  rows.forEach((row, index) => {
    const identity = identityIn(plan, row)
    if (identity === last) return
    given.set(last, true)
    if (given.get(identity)) {
      throw unmappable(
        new Mismatch("each parent's rows together", "them apart", "Order the query by the parent's key."),
        node.name
      )
    }
    ;[start, last] = [index, identity]
  })
  return start
}
