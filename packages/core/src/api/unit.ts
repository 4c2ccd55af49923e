// The public face of a unit, and the Effect and promise shells around the layers below. The compiler holds the shells to
// the types in this file. They share it because they refer to each other: a `Reference` needs the `UnitOfWork`, whose
// `load` takes a `Reference`.
//
// A call takes the first signature that fits, but `ReturnType` and an operation that is passed as a value take the last.
// So where two signatures overlap, the one with the narrower error type is both first and last.

import * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Schema from "effect/Schema"
import type * as Stream from "effect/Stream"
import type {
  CommitError,
  FlushError,
  InvalidCursor,
  NotFound,
  TooManyRows,
  TransactionAborted,
  UnitClosed,
  ValidationError
} from "../base/errors.ts"
import { unitKey } from "../entity/loadable.ts"
import type { AnyEntity, EntityType, FieldsOf, InsertOf, KeyOf, PatchOf, WritableEntity } from "../entity/types.ts"
import type { Filter } from "../entity/where.ts"
import type { ResultOf, Target } from "../mapping/target.ts"
import type { Fragment } from "../sql/fragment.ts"
import type { ParameterNames, SqlArguments } from "../sql/parameter-names.ts"
import type {
  Change,
  Changes,
  FindFirstOptions,
  FindOneOptions,
  FindOptions,
  Forward,
  KeysetOptions,
  KeysetPage,
  LockOptions,
  Page,
  PageOptions,
  PendingChanges,
  SaveOptions,
  UpsertOptions,
  VersionOptions,
  WhereOptions,
  WithComputed,
  WithForwards
} from "./data-types.ts"
import type { AddError, ExpandError, ReadError, SqlError, StageError, WriteNowError } from "./error-types.ts"
import type {
  Expanded,
  Expansion,
  Loaded,
  OnlyRelations,
  Item as RelatedRow,
  RelationNames
} from "./expansion-types.ts"
import type { CacheOptions, CallTargets, Executable, RowOf, StreamOptions, TreeError } from "./query-types.ts"
import type { CheckedShape, Expandable, Shape, Shaped, WithOptions } from "./shape-types.ts"

/** "effect" is a unit's own Effect API, and "service" an Effect that finds its unit in the context. */
export type Api = "promise" | "effect" | "service"

type Needs<M extends Api> = M extends "service" ? UnitOfWork : never

/** A promise that rejects with `E`, or an Effect that fails with it. */
export type Outcome<M extends Api, A, E> = M extends "promise" ? Promise<A> : Effect.Effect<A, E, Needs<M>>

/** An async iterable, or an Effect `Stream`. */
export type Flow<M extends Api, A, E> = M extends "promise" ? AsyncIterable<A> : Stream.Stream<A, E, Needs<M>>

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

/** A value that a unit can load: `yield*` it, or pass it to `uow.load`. `Error` is what it adds to a read's errors. */
export interface Reference<A, Error = never> extends Effect.Effect<A, FlushError | Error, UnitOfWork> {
  readonly "~reference": { readonly value: A; readonly error: Error }
}

/** A row that `add` has staged. Load it to flush and get its entity. */
export interface Pending<E extends AnyEntity> extends Reference<E, NotFound> {
  /** The entity as it was inserted. It is undefined before the flush, and after a rollback. */
  readonly entity: E | undefined
  /** Stands for one of its fields, such as a generated key, in another row. */
  ref<K extends keyof FieldsOf<E> & string>(field: K): Forward<FieldsOf<E>[K]>
}

export type Member<E, K extends keyof E> =
  RelatedRow<Loaded<E[K]>> extends infer T extends AnyEntity ? T | Pending<T> : never

type ChangesFor<Subject> = [Subject] extends [WritableEntity]
  ? Changes<Subject>
  : [Subject] extends [Pending<infer E extends WritableEntity>]
    ? PendingChanges<E>
    : never

/** The operations of a unit of work, as promises or as Effects. */
export interface Unit<M extends Api, Db = never, Select = never> {
  /** The row with this key. It costs no statement if the unit already has it. */
  get<E extends AnyEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: LockOptions
  ): Outcome<M, E, FlushError | NotFound>
  /** Like `get`, with null for an absent row. */
  getOrNull<E extends AnyEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: LockOptions
  ): Outcome<M, E | null, FlushError>
  /** One row for each key, in the keys' order, with at most one statement. */
  getMany<E extends AnyEntity>(
    type: EntityType<E>,
    keys: Iterable<KeyOf<E>>,
    options?: LockOptions
  ): Outcome<M, Array<E>, FlushError | NotFound>
  /** The rows that match a filter. */
  find<E extends AnyEntity>(type: EntityType<E>, options?: FindOptions<NoInfer<E>>): Outcome<M, Array<E>, ReadError>
  /** The one row that matches a filter. */
  findOne<E extends AnyEntity>(type: EntityType<E>, options: FindOneOptions<NoInfer<E>>): Outcome<M, E, ExpandError>
  /** The first row that matches a filter, or null. */
  findFirst<E extends AnyEntity>(
    type: EntityType<E>,
    options?: FindFirstOptions<NoInfer<E>>
  ): Outcome<M, E | null, ReadError>
  /** How many rows match a filter. */
  count<E extends AnyEntity>(type: EntityType<E>, options?: WhereOptions<NoInfer<E>>): Outcome<M, number, ReadError>
  /** Whether any row matches a filter. */
  exists<E extends AnyEntity>(type: EntityType<E>, options?: WhereOptions<NoInfer<E>>): Outcome<M, boolean, ReadError>
  /** A page by offset, with the total. */
  page<E extends AnyEntity>(type: EntityType<E>, options: PageOptions<NoInfer<E>>): Outcome<M, Page<E>, ReadError>
  /** A page by cursor, which neither skips nor repeats rows. */
  keyset<E extends AnyEntity>(
    type: EntityType<E>,
    options: KeysetOptions<NoInfer<E>>
  ): Outcome<M, KeysetPage<E>, ReadError | InvalidCursor>
  /** Like `find`, from a server-side cursor. Consume it before the unit commits. */
  stream<E extends AnyEntity>(
    type: EntityType<E>,
    options?: FindOptions<NoInfer<E>> & StreamOptions
  ): Flow<M, E, ReadError>

  /** Loads a relation or an added row. Concurrent loads share one statement for each relation. */
  load<A, E>(reference: Reference<A, E>): Outcome<M, A, FlushError | E>
  /** Loads a tree of relations, and picks fields, filters, orders or limits the rows of each. */
  expand<G extends Expandable, const X extends Shape<G>>(
    given: G,
    relations: X & WithOptions<G, X>
  ): Outcome<M, Shaped<G, X>, ExpandError>
  /** Loads a tree of relations, with one statement for each. */
  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entities: ReadonlyArray<E>,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Array<Expanded<E, X>>, ExpandError>
  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entity: E,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Expanded<E, X>, ExpandError>
  /** The compiler reports the error of the last signature, and this one names the mistake. */
  expand<G extends Expandable, const X>(given: G, relations: CheckedShape<G, X>): Outcome<M, Shaped<G, X>, ExpandError>

  /** Your own builder query. Return it unexecuted, built on the `db` that you are given. `select` writes select lists. */
  query<Q extends Executable>(build: (db: Db, select: Select) => Q): Query<M, RowOf<Q>>
  /** Handwritten SQL with `:name` or `$1` parameters. */
  sql<Text extends string>(text: Text): SqlLacking<M, ParameterNames<Text>>
  sql(fragment: Fragment): BoundSql<M>
  sql<Text extends string>(text: Text, ...params: SqlArguments<Text>): BoundSql<M>
  /** Calls a function or procedure, with arguments by name or by position. */
  call(routine: string, args?: object): Call<M>

  /** Writes a new row now, after any staged changes, and gives it as stored. */
  insert<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithForwards<InsertOf<NoInfer<E>>>
  ): Outcome<M, E, FlushError>
  /** The same, with values that the database computes. */
  insert<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithComputed<InsertOf<NoInfer<E>>>
  ): Outcome<M, E, SqlError>
  insert<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithForwards<InsertOf<NoInfer<E>>>
  ): Outcome<M, E, FlushError>
  /** Like `insert`, in one batch. */
  insertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithForwards<InsertOf<NoInfer<E>>>>
  ): Outcome<M, Array<E>, FlushError>
  insertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithComputed<InsertOf<NoInfer<E>>>>
  ): Outcome<M, Array<E>, SqlError>
  insertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithForwards<InsertOf<NoInfer<E>>>>
  ): Outcome<M, Array<E>, FlushError>
  /** Inserts a row now, unless a unique index already has its values. Then it gives null. */
  insertIfAbsent<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithComputed<InsertOf<NoInfer<E>>>,
    options?: UpsertOptions<NoInfer<E>>
  ): Outcome<M, E | null, SqlError>
  /** Like `insertIfAbsent`, in batches. It gives the rows that it inserted. */
  insertManyIfAbsent<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithComputed<InsertOf<NoInfer<E>>>>,
    options?: UpsertOptions<NoInfer<E>>
  ): Outcome<M, Array<E>, SqlError>
  /** Stages a new row. */
  add<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithForwards<InsertOf<NoInfer<E>>>
  ): Outcome<M, Pending<E>, AddError>
  /** The same, with values that the database computes. */
  add<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithComputed<InsertOf<NoInfer<E>>>
  ): Outcome<M, Pending<E>, SqlError>
  add<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithForwards<InsertOf<NoInfer<E>>>
  ): Outcome<M, Pending<E>, AddError>
  /** Stages new rows: all, or none if one is refused. */
  addMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithForwards<InsertOf<NoInfer<E>>>>
  ): Outcome<M, Array<Pending<E>>, AddError>
  addMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithComputed<InsertOf<NoInfer<E>>>>
  ): Outcome<M, Array<Pending<E>>, SqlError>
  addMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithForwards<InsertOf<NoInfer<E>>>>
  ): Outcome<M, Array<Pending<E>>, AddError>
  /** Inserts a row now, or updates the one that matches. If `values` has a version, the row must exist at that version. */
  upsert<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithForwards<InsertOf<NoInfer<E>>>,
    options?: UpsertOptions<NoInfer<E>>
  ): Outcome<M, E, FlushError>
  /** Like `upsert`, in batches. */
  upsertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithForwards<InsertOf<NoInfer<E>>>>,
    options?: UpsertOptions<NoInfer<E>>
  ): Outcome<M, Array<E>, FlushError>
  /** Changes a row that is staged but perhaps not inserted. */
  update<E extends WritableEntity>(
    pending: Pending<E>,
    patch: WithForwards<PatchOf<NoInfer<E>>>
  ): Outcome<M, Pending<E>, StageError>
  /** Stages a change, and gives the new copy. Its version rises at the flush. */
  update<E extends WritableEntity>(
    entity: E,
    patch: PatchOf<NoInfer<E>>,
    options?: VersionOptions
  ): Outcome<M, E, StageError>
  /** Stages a change that refers to an added row. The new copy exists only after the flush, so load it. */
  update<E extends WritableEntity>(
    entity: E,
    patch: WithForwards<PatchOf<NoInfer<E>>>
  ): Outcome<M, Reference<E, NotFound>, StageError>
  /** With `now`, it writes the change at once and gives the stored entity. */
  update<E extends WritableEntity>(
    entity: E,
    patch: PatchOf<NoInfer<E>>,
    options: SaveOptions
  ): Outcome<M, E, FlushError | NotFound>
  /** With a value that the database computes, it writes the change at once and gives the stored entity. */
  update<E extends WritableEntity>(
    entity: E,
    patch: Changes<NoInfer<E>>,
    options?: SaveOptions
  ): Outcome<M, E, WriteNowError>
  /** No right call gets this far. The compiler reports the error of the last signature, and this one names the mistake. */
  update<Subject extends WritableEntity | { readonly entity: WritableEntity | undefined }>(
    subject: Subject,
    patch: NoInfer<ChangesFor<Subject>>,
    options?: [Subject] extends [WritableEntity] ? SaveOptions : never
  ): Outcome<M, Reference<WritableEntity, NotFound>, StageError>
  /** Stages the same change for each entity: for all, or for none if one is refused. */
  updateMany<E extends WritableEntity>(
    entities: Iterable<E>,
    patch: PatchOf<NoInfer<E>>
  ): Outcome<M, Array<E>, StageError>
  /** With `now`, or a value that the database computes, it writes the change at once and gives the stored entities. */
  updateMany<E extends WritableEntity>(
    entities: Iterable<E>,
    patch: Changes<NoInfer<E>>,
    options?: Pick<SaveOptions, "now">
  ): Outcome<M, Array<E>, WriteNowError>
  updateMany<E extends WritableEntity>(
    entities: Iterable<E>,
    patch: PatchOf<NoInfer<E>>
  ): Outcome<M, Array<E>, StageError>
  /** Changes all rows that match a filter with one statement, now, and gives their number. */
  updateWhere<E extends WritableEntity>(
    type: EntityType<E>,
    where: Filter<NoInfer<E>>,
    patch: Changes<NoInfer<E>>
  ): Outcome<M, number, SqlError>
  /** Stages a rise of the version alone. It is checked like any other change, so it guards the rows that belong to this one. */
  touch<E extends WritableEntity>(entity: E): Outcome<M, E, StageError>
  /** With `now`, it writes the change at once and gives the stored entity. */
  save<E extends WritableEntity>(copy: E, options: SaveOptions): Outcome<M, E, FlushError | NotFound>
  /** Stages what `with` changed in a copy, or what differs in a rebuilt one. */
  save<E extends WritableEntity>(copy: E): Outcome<M, E, StageError>
  /** With `now`, it writes the changes at once and gives the stored entities. */
  saveMany<E extends WritableEntity>(
    copies: Iterable<E>,
    options: Pick<SaveOptions, "now">
  ): Outcome<M, Array<E>, FlushError | NotFound>
  /** Like `save`: all, or none if one is refused. */
  saveMany<E extends WritableEntity>(copies: Iterable<E>): Outcome<M, Array<E>, StageError>
  /** Stages a removal. Removing a row that is added but not flushed sends nothing. */
  remove<E extends WritableEntity>(entity: E | Pending<E>): Outcome<M, void, StageError>
  /** Like `remove`: all, or none if one is refused. */
  removeMany(
    entities: Iterable<WritableEntity | { readonly entity: WritableEntity | undefined }>
  ): Outcome<M, void, StageError>
  /** Takes any kind of version, a timestamp included. */
  removeByKey<E extends WritableEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options: Pick<SaveOptions, "version">
  ): Outcome<M, void, FlushError | NotFound>
  /** Reads the row if the unit does not have it, and stages its removal. */
  removeByKey<E extends WritableEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: VersionOptions
  ): Outcome<M, void, FlushError | NotFound>
  /** Like `removeByKey`, with at most one read. */
  removeByKeys<E extends WritableEntity>(
    type: EntityType<E>,
    keys: Iterable<KeyOf<E>>
  ): Outcome<M, void, FlushError | NotFound>
  /** Removes all rows that match a filter with one statement, now, and gives their number. */
  removeWhere<E extends WritableEntity>(type: EntityType<E>, where: Filter<NoInfer<E>>): Outcome<M, number, ReadError>
  /** Brings a soft-deleted row back now, and gives it as stored. */
  restore<E extends WritableEntity>(entity: E): Outcome<M, E, FlushError | NotFound>
  /** Like `remove`, but really deletes a row of an entity with `softDelete`, whether it is soft-deleted or not. */
  purge<E extends WritableEntity>(entity: E): Outcome<M, void, StageError>
  /** Like `removeWhere`, but really deletes the rows, soft-deleted ones included. */
  purgeWhere<E extends WritableEntity>(type: EntityType<E>, where: Filter<NoInfer<E>>): Outcome<M, number, ReadError>
  /** Stages adding rows to a relation. A link that exists is left as it is. */
  link<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Member<E, K> | ReadonlyArray<Member<E, K>>
  ): Outcome<M, void, FlushError | NotFound>
  /** Stages taking rows out of a relation. */
  unlink<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Member<E, K> | ReadonlyArray<Member<E, K>>
  ): Outcome<M, void, FlushError | NotFound>
  /** Stages making a relation hold exactly these rows. */
  setLinks<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Iterable<Member<E, K>>
  ): Outcome<M, void, FlushError | NotFound>

  /** Reads the row again, for a change made elsewhere, and forgets the loaded relations. */
  refresh<E extends AnyEntity>(entity: E): Outcome<M, E, FlushError | NotFound>
  /** Forgets one row and the loaded relations or, with no argument, all that is not staged. */
  evict(entity?: AnyEntity): Outcome<M, void, AddError>
  /** Flushes, and lists what a commit would store: one net change for each row. */
  changes<E extends AnyEntity = AnyEntity>(type?: EntityType<E>): Outcome<M, Array<Change<E>>, ReadError>
  /** Writes the staged changes, without committing. */
  flush(): Outcome<M, void, FlushError>
  /** Flushes and commits. The unit stays usable. */
  commit(): Outcome<M, void, CommitError>
  /** Discards all since the last commit, or in a nested unit, since that began. The unit stays usable. */
  rollback(): Outcome<M, void, UnitClosed | ValidationError>
}

/** A unit of work in the Effect API. */
export interface EffectUnit extends Unit<"effect"> {
  /** Runs the effect after the next real commit, and never after a rollback. Its failure is logged. */
  afterCommit<R>(
    effect: Effect.Effect<unknown, unknown, R>
  ): Effect.Effect<void, UnitClosed | ValidationError | TransactionAborted, R>
}

/** The current unit of work. `unitOfWork` provides it, and the services that share it share its transaction. */
export class UnitOfWork extends Context.Service<UnitOfWork, EffectUnit>()(unitKey) {}
