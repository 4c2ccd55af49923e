import type {
  CommitError,
  DatabaseError,
  FlushError,
  InvalidCursor,
  LimitExceeded,
  MappingError,
  NotFound,
  TooManyRows,
  UnitClosed,
  ValidationError,
  VersionConflict
} from "../base/errors.ts"
import type { Reference } from "../entity/relations.ts"
import type { AnyEntity, EntityType, InsertOf, KeyOf, PatchOf, WritableEntity } from "../entity/types.ts"
import type { Fragment } from "../sql/fragment.ts"
import type { ParameterNames, SqlArguments } from "../sql/parameter-names.ts"
import type {
  Change,
  FindOptions,
  KeysetOptions,
  KeysetPage,
  LockOptions,
  Page,
  PageOptions,
  Pending,
  UpsertOptions,
  VersionOptions,
  WhereOptions,
  WithForwards
} from "./data-types.ts"
import type { Expanded, Expansion, Member, OnlyRelations, RelationNames } from "./expansion-types.ts"
import type {
  Api,
  BoundSql,
  Call,
  Executable,
  Flow,
  Outcome,
  Query,
  RowOf,
  SqlLacking,
  StreamOptions
} from "./query-types.ts"

export type ReadError = FlushError | LimitExceeded

export type ExpandError = ReadError | NotFound | TooManyRows

/** Staging sends nothing, except to read the catalog or the row of a rebuilt copy. */
export type AddError = DatabaseError | ValidationError

export type StageError = AddError | VersionConflict | NotFound | MappingError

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
  /** Loads a tree of relations, with one statement for each. */
  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entities: ReadonlyArray<E>,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Array<Expanded<E, X>>, ExpandError>
  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entity: E,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Expanded<E, X>, ExpandError>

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
  /** Like `insert`, in one batch. */
  insertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<WithForwards<InsertOf<NoInfer<E>>>>
  ): Outcome<M, Array<E>, FlushError>
  /** Stages a new row. */
  add<E extends WritableEntity>(
    type: EntityType<E>,
    values: WithForwards<InsertOf<NoInfer<E>>>
  ): Outcome<M, Pending<E>, AddError>
  /** Stages new rows: all, or none if one is refused. */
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
  /** Stages the same change for each entity: for all, or for none if one is refused. */
  updateMany<E extends WritableEntity>(
    entities: Iterable<E>,
    patch: PatchOf<NoInfer<E>>
  ): Outcome<M, Array<E>, StageError>
  /** Stages what `with` changed in a copy, or what differs in a rebuilt one. */
  save<E extends WritableEntity>(copy: E): Outcome<M, E, StageError>
  /** Like `save`: all, or none if one is refused. */
  saveMany<E extends WritableEntity>(copies: Iterable<E>): Outcome<M, Array<E>, StageError>
  /** Stages a removal. Removing a row that is added but not flushed sends nothing. */
  remove<E extends WritableEntity>(entity: E | Pending<E>): Outcome<M, void, StageError>
  /** Like `remove`: all, or none if one is refused. */
  removeMany(
    entities: Iterable<WritableEntity | { readonly entity: WritableEntity | undefined }>
  ): Outcome<M, void, StageError>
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
