import { Effect, type Stream } from "effect"
import { checkArgument, checkDuration, checkNames, listOf } from "../base/checks.ts"
import { VersionConflict } from "../base/errors.ts"
import { catchThrown, type Failure, type Work } from "../base/failure.ts"
import type { Row } from "../base/values.ts"
import { flush } from "../flush/flush.ts"
import { groupsBy, mapBy, type Shape, shapes } from "../mapping/shapes.ts"
import { type Node, nodeOf, scalarNode } from "../mapping/target.ts"
import type { Caching } from "../queries/cache-key.ts"
import { mapResult } from "../queries/map-result.ts"
import { answerOf, dooming, type Source, send, sqlSource } from "../queries/query.ts"
import { resultsOf } from "../queries/routine.ts"
import { type CursorOptions, streamQuery } from "../queries/stream.ts"
import type { Frame } from "../session/frame.ts"
import type { Session } from "../session/session.ts"
import type { Fragment } from "../sql/fragment.ts"
import { typed } from "../sql/sql-namespace.ts"

/** Hands work to the caller in the form of its API: as an Effect, or already running as a promise. */
export interface Shell {
  effect(work: (frame: Frame) => Effect.Effect<unknown, unknown>): unknown
  stream(work: (frame: Frame) => Stream.Stream<unknown, Failure>): unknown
}

const runAll = Effect.fnUntraced(function* (session: Session, sources: ReadonlyArray<Source>) {
  const statements = yield* Effect.forEach(sources, (source) => source(session, []))
  yield* flush(session)
  const counts = Effect.forEach(statements, (prepare) =>
    Effect.flatMap(session.ready("transaction"), (store) =>
      Effect.map(send(session, prepare(store), true), ({ result }) => result.affected)
    )
  )
  return yield* sources.length > 1 ? session.atomically(counts) : counts
})

/** Implements `Query` for builder queries, handwritten SQL and routines alike. */
export class AnyQuery {
  constructor(
    protected readonly shell: Shell,
    protected readonly source: Source,
    private readonly caching?: Caching
  ) {}

  all(target: unknown): unknown {
    return this.shaped(() => nodeOf(target), shapes.all)
  }

  one(target: unknown): unknown {
    return this.shaped(() => nodeOf(target), shapes.one)
  }

  optional(target: unknown): unknown {
    return this.shaped(() => nodeOf(target), shapes.optional)
  }

  first(target: unknown): unknown {
    return this.shaped(() => nodeOf(target), shapes.first)
  }

  set(target: unknown): unknown {
    return this.shaped(() => nodeOf(target), shapes.set)
  }

  column(name: string, schema: unknown): unknown {
    return this.shaped(() => scalarNode(schema, name), shapes.all)
  }

  map(target: unknown, field: string): unknown {
    return this.shaped(() => nodeOf(target), mapBy(field))
  }

  groups(target: unknown, field: string): unknown {
    return this.shaped(() => nodeOf(target), groupsBy(field))
  }

  stream(target: unknown, options?: CursorOptions): unknown {
    return this.shell.stream((frame) => streamQuery(frame, this.source, () => nodeOf(target), options))
  }

  execute(): unknown {
    return this.run((session) => Effect.map(runAll(session, [this.source]), ([count]) => count))
  }

  executeOne(): unknown {
    return this.run((session) =>
      Effect.flatMap(runAll(session, [this.source]), ([count = 0]) => {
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
    )
  }

  cached(caching: Caching = {}): AnyQuery {
    return new AnyQuery(this.shell, this.source, caching)
  }

  results(targets: Row): unknown {
    return this.run((session) => resultsOf(session, this.source, targets))
  }

  protected run(work: (session: Session) => Work<unknown>): unknown {
    return this.shell.effect((frame) => frame.run(work))
  }

  private shaped(targetOf: () => Node, shape: Shape): unknown {
    const { source, caching } = this
    return this.run((session) => {
      const node = targetOf()
      if (caching) {
        checkNames(caching, ["tables", "timeToLive"])
        checkArgument("cached", "`tables` as a list", Array.isArray(caching.tables ?? []))
        checkDuration("timeToLive", caching.timeToLive)
      }
      return Effect.flatMap(answerOf(session, source, node, caching), (answer) =>
        dooming(session, answer, () =>
          catchThrown(Effect.map(mapResult(session, node, answer), (values) => shape(values, node.name)))
        )
      )
    })
  }
}

export class SqlQuery extends AnyQuery {
  constructor(
    shell: Shell,
    private readonly text: string | Fragment,
    private readonly params: object | undefined
  ) {
    super(shell, sqlSource(text, params))
  }

  bind(name: string | number, given: unknown, type?: string): SqlQuery {
    const value = type === undefined ? given : typed(given, type)
    const params =
      typeof name === "number"
        ? Object.assign([], this.params, { [name - 1]: value })
        : { ...this.params, [name]: value }
    return new SqlQuery(this.shell, this.text, params)
  }

  executeEach(sets: Iterable<object>): unknown {
    const { text, params } = this
    return this.run((session) =>
      runAll(
        session,
        listOf(sets).map((set) => sqlSource(text, params === undefined ? set : { ...params, ...set }))
      )
    )
  }
}
