import * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import type * as Stream from "effect/Stream"
import { checkArgument, checkDuration, checkNames } from "../base/checks.ts"
import type { NotFound, TooManyRows } from "../base/errors.ts"
import { catchThrown, type Failure, type Work } from "../base/failure.ts"
import { groupsBy, mapBy, type Shape, shapes } from "../mapping/shapes.ts"
import type { ResultOf, Target } from "../mapping/target.ts"
import { type Node, nodeOf, scalarNode } from "../mapping/target.ts"
import type { Caching } from "../queries/cache-key.ts"
import { mapResult } from "../queries/map-result.ts"
import { answerOf, dooming, mayWrite, runAll, runOne, type Source, sqlSource } from "../queries/query.ts"
import { resultsOf, routineSource } from "../queries/routine.ts"
import { streamQuery } from "../queries/stream.ts"
import type { AwaitedQuery } from "../session/in-flight.ts"
import type { Session } from "../session/session.ts"
import type { Fragment } from "../sql/fragment.ts"
import { typed } from "../sql/sql-namespace.ts"
import { snapshot, snapshotList } from "./arguments.ts"
import type { SqlError } from "./error-types.ts"
import type { CacheOptions, CallTargets, StreamOptions, TreeError } from "./query-types.ts"
import type { Shell } from "./shell.ts"
import { operation } from "./shell.ts"
import type { Api, BoundSql, Call, Flow, Outcome, Query } from "./unit.ts"

type Use = { -readonly [K in keyof AwaitedQuery]: AwaitedQuery[K] }

/** Builder queries, handwritten SQL and routines alike. */
export class AnyQuery<M extends Api, Row, E> implements Query<M, Row, E> {
  constructor(
    protected readonly shell: Shell<M>,
    protected readonly source: Source,
    private readonly caching?: Caching,
    /** Shared with the queries that are made from this one. */
    protected readonly use: Use = { wasRun: false, mayWrite: (session) => mayWrite(session, source) }
  ) {}

  /** `await` looks for this. A query is no promise, so the unit must know that nothing was sent. */
  // biome-ignore lint/suspicious/noThenProperty: it stays undefined.
  get then(): undefined {
    if (!this.use.wasRun) this.shell.awaited?.(this.use)
    return undefined
  }

  all<T extends Target<Row>>(target: T): Outcome<M, Array<ResultOf<T>>, E | TreeError<T>> {
    return this.shaped(() => nodeOf(target), shapes.all)
  }

  one<T extends Target<Row>>(target: T): Outcome<M, ResultOf<T>, E | NotFound | TooManyRows> {
    return this.shaped(() => nodeOf(target), shapes.one)
  }

  optional<T extends Target<Row>>(target: T): Outcome<M, ResultOf<T> | null, E | TooManyRows> {
    return this.shaped(() => nodeOf(target), shapes.optional)
  }

  first<T extends Target<Row>>(target: T): Outcome<M, ResultOf<T> | null, E | TreeError<T>> {
    return this.shaped(() => nodeOf(target), shapes.first)
  }

  set<T extends Target<Row>>(target: T): Outcome<M, Set<ResultOf<T>>, E | TreeError<T>> {
    return this.shaped(() => nodeOf(target), shapes.set)
  }

  column<S extends Schema.ConstraintDecoder<unknown>>(name: string, schema: S): Outcome<M, Array<S["Type"]>, E> {
    return this.shaped(() => scalarNode(schema, name), shapes.all)
  }

  map<T extends Target<Row>, K extends keyof ResultOf<T> & string>(
    target: T,
    field: K
  ): Outcome<M, Map<ResultOf<T>[K], ResultOf<T>>, E | TooManyRows> {
    return this.shaped(() => nodeOf(target), mapBy(field))
  }

  groups<T extends Target<Row>, K extends keyof ResultOf<T> & string>(
    target: T,
    field: K
  ): Outcome<M, Map<ResultOf<T>[K], Array<ResultOf<T>>>, E | TreeError<T>> {
    return this.shaped(() => nodeOf(target), groupsBy(field))
  }

  stream<T extends Target<Row>>(target: T, options?: StreamOptions): Flow<M, ResultOf<T>, E | TreeError<T>> {
    const given = snapshot(options)
    this.use.wasRun = true
    return this.shell.stream(
      (reader) => streamQuery(reader, this.source, () => nodeOf(target), given) as Stream.Stream<ResultOf<T>, Failure>
    )
  }

  execute(): Outcome<M, number, E> {
    return this.run((session) => Effect.map(runAll(session, [this.source]), ([count = 0]) => count))
  }

  executeOne(): Outcome<M, void, E> {
    return this.run((session) => runOne(session, this.source))
  }

  cached(caching: CacheOptions | false = {}): Query<M, Row, E> {
    return new AnyQuery<M, Row, E>(this.shell, this.source, snapshot(caching), this.use)
  }

  protected run<A, Error>(work: (session: Session) => Work<A>): Outcome<M, A, Error> {
    this.use.wasRun = true
    // The user's statement may have had effects, so it is not sent again.
    return operation<M, A, Error>(this.shell, (session) => session.catchingUp(() => work(session), false))
  }

  /** The target decides the type of the result. */
  private shaped<A, Error>(targetOf: () => Node, shape: Shape): Outcome<M, A, Error> {
    const { source, caching } = this
    return this.run<A, Error>((session) => {
      const node = targetOf()
      if (caching) {
        checkNames(caching, ["tables", "timeToLive"])
        checkArgument("cached", "`tables` as a list", Array.isArray(caching.tables ?? []))
        checkDuration("timeToLive", caching.timeToLive)
      }
      return Effect.flatMap(answerOf(session, source, node, caching), (answer) =>
        dooming(session, answer, () =>
          catchThrown(Effect.map(mapResult(session, node, answer), (values) => shape(values, node.name) as A))
        )
      )
    })
  }
}

type Columns = Record<string, unknown>

export class RoutineCall<M extends Api> extends AnyQuery<M, Columns, SqlError> implements Call<M> {
  constructor(shell: Shell<M>, name: string, args: object) {
    super(shell, routineSource(name, args as Columns), false, { wasRun: false, mayWrite: () => Effect.succeed(true) })
  }

  results<A>(targets: CallTargets): Outcome<M, A, SqlError | TooManyRows> {
    return this.run((session) => resultsOf(session, this.source, targets) as Work<A>)
  }
}

export class SqlQuery<M extends Api> extends AnyQuery<M, Columns, SqlError> implements BoundSql<M> {
  constructor(
    shell: Shell<M>,
    private readonly text: string | Fragment,
    private readonly params: object | undefined,
    use?: Use
  ) {
    super(shell, sqlSource(text, params), undefined, use)
  }

  bind(name: string | number, given: unknown, type?: string): BoundSql<M> {
    const value = type === undefined ? snapshot(given) : typed(snapshot(given), type)
    const params =
      typeof name === "number"
        ? Object.assign([], this.params, { [name - 1]: value })
        : { ...this.params, [name]: value }
    return new SqlQuery(this.shell, this.text, params, this.use)
  }

  executeEach(sets: Iterable<object>): Outcome<M, Array<number>, SqlError> {
    const { text, params } = this
    const list = snapshotList(sets, snapshot)
    return this.run((session) =>
      runAll(
        session,
        list().map((set) => sqlSource(text, params === undefined ? set : { ...params, ...set }))
      )
    )
  }
}
