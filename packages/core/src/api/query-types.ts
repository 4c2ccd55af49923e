import type { Duration, Effect, Schema, Stream } from "effect"
import type { FlushError, LimitExceeded, NotFound, ParameterError, TooManyRows } from "../base/errors.ts"
import type { EntityType } from "../entity/types.ts"
import type { ResultOf, Target } from "../mapping/target.ts"
import type { UnitOfWork } from "./service.ts"

/** "effect" is a unit's own Effect API, and "service" an Effect that finds its unit in the context. */
export type Api = "promise" | "effect" | "service"

type Needs<M extends Api> = M extends "service" ? UnitOfWork : never

/** A promise that rejects with `E`, or an Effect that fails with it. */
export type Outcome<M extends Api, A, E> = M extends "promise" ? Promise<A> : Effect.Effect<A, E, Needs<M>>

/** An async iterable, or an Effect `Stream`. */
export type Flow<M extends Api, A, E> = M extends "promise" ? AsyncIterable<A> : Stream.Stream<A, E, Needs<M>>

/** What a Kysely or Drizzle query has in common. */
export interface Executable {
  execute(): Promise<unknown>
}

export type RowOf<Q extends Executable> =
  Awaited<ReturnType<Q["execute"]>> extends infer Result
    ? Result extends ReadonlyArray<infer Row>
      ? Row
      : NonNullable<Result>
    : never

export interface CacheOptions {
  /** The tables that the query reads. Without them, any commit that writes clears the result. */
  readonly tables?: ReadonlyArray<EntityType | string>
  readonly timeToLive?: Duration.Input
}

/** The options of a stream. */
export interface StreamOptions {
  /** How many rows one round trip brings. The default is 1,000. */
  readonly fetchSize?: number
}

/** A tree fails with `TooManyRows` where a single child has several rows. */
type TreeError<T> = T extends { readonly "~mapping": unknown } ? TooManyRows : never

/** A query that is not sent until you choose a shape for its result. It runs in the unit's transaction, after a flush. */
export interface Query<M extends Api, Row = Record<string, unknown>, E = FlushError> {
  /** Every row. */
  all<T extends Target<Row>>(target: T): Outcome<M, Array<ResultOf<T>>, E | TreeError<T>>
  /** Exactly one row. */
  one<T extends Target<Row>>(target: T): Outcome<M, ResultOf<T>, E | NotFound | TooManyRows>
  /** One row, or null. */
  optional<T extends Target<Row>>(target: T): Outcome<M, ResultOf<T> | null, E | TooManyRows>
  /** The first of any number of rows, or null. It adds no LIMIT. */
  first<T extends Target<Row>>(target: T): Outcome<M, ResultOf<T> | null, E | TreeError<T>>
  /** The distinct scalars or entities. */
  set<T extends Target<Row>>(target: T): Outcome<M, Set<ResultOf<T>>, E | TreeError<T>>
  /** One column of every row. */
  column<S extends Schema.ConstraintDecoder<unknown>>(name: string, schema: S): Outcome<M, Array<S["Type"]>, E>
  /** The rows by a field that is different in each. */
  map<T extends Target<Row>, K extends keyof ResultOf<T> & string>(
    target: T,
    field: K
  ): Outcome<M, Map<ResultOf<T>[K], ResultOf<T>>, E | TooManyRows>
  /** The rows grouped by a field, in the query's order. */
  groups<T extends Target<Row>, K extends keyof ResultOf<T> & string>(
    target: T,
    field: K
  ): Outcome<M, Map<ResultOf<T>[K], Array<ResultOf<T>>>, E | TreeError<T>>
  /** The rows from a server-side cursor. Consume it before the unit commits. A tree's query must be ordered by parent. */
  stream<T extends Target<Row>>(target: T, options?: StreamOptions): Flow<M, ResultOf<T>, E | TreeError<T>>
  /** Runs a write, and gives the number of rows that it changed. */
  execute(): Outcome<M, number, E>
  /** Runs a write that must change exactly one row, and fails with `VersionConflict` otherwise. */
  executeOne(): Outcome<M, void, E>
  /** Uses the result cache, or with `false`, bypasses it. */
  cached(options?: CacheOptions | false): Query<M, Row, E>
}

export type SqlError = FlushError | ParameterError | LimitExceeded

/** Handwritten SQL that still lacks the parameters in `Missing`. */
export interface UnboundSql<M extends Api, Missing extends string> {
  /** Gives one parameter its value and, if you like, its SQL type. A number stands for `$1`, `$2` and so on. */
  bind<const Name extends Missing | number>(
    name: Name,
    value: unknown,
    type?: string
  ): SqlLacking<M, Exclude<Missing, Name>>
  /** Runs the statement once for each set of parameters, all or nothing, and gives the rows that each changed. */
  executeEach(sets: Iterable<object & { readonly [K in Missing]: unknown }>): Outcome<M, Array<number>, SqlError>
}

/** Handwritten SQL that is ready to run. */
export interface BoundSql<M extends Api> extends Query<M, Record<string, unknown>, SqlError> {
  /** Gives one parameter its value and, if you like, its SQL type. A number stands for `$1`, `$2` and so on. */
  bind(name: string | number, value: unknown, type?: string): BoundSql<M>
  /** Runs the statement once for each set of parameters, all or nothing, and gives the rows that each changed. */
  executeEach(sets: Iterable<object>): Outcome<M, Array<number>, SqlError>
}

export type SqlLacking<M extends Api, Missing extends string> = [Missing] extends [never]
  ? BoundSql<M>
  : string extends Missing
    ? BoundSql<M>
    : UnboundSql<M, Missing>

type CallTargets = { readonly [name: string]: readonly [Target] | Schema.ConstraintDecoder<unknown> }

/** A call of a function or procedure. Its rows are those of a set-returning function, or one row of OUT values. */
export interface Call<M extends Api> extends Omit<Query<M, Record<string, unknown>, SqlError>, "cached"> {
  /** Maps each result by its name: a refcursor to a target in brackets, and an OUT value to a Schema. */
  results<const T extends CallTargets>(
    targets: T
  ): Outcome<
    M,
    { -readonly [K in keyof T]: T[K] extends readonly [infer Item] ? Array<ResultOf<Item>> : ResultOf<T[K]> },
    SqlError | TooManyRows
  >
}
