import type { FlushError, InvalidCursor, NotFound } from "../base/errors.ts"
import type { AnyEntity, InsertOf, KeyOf, PatchOf, WritableEntity } from "../entity/types.ts"
import type { Filter } from "../entity/where.ts"
import type {
  Changes,
  FindFirstOptions,
  FindOneOptions,
  FindOptions,
  KeysetOptions,
  KeysetPage,
  LockOptions,
  Page,
  PageOptions,
  PlainChanges,
  SaveOptions,
  UpsertOptions,
  VersionOptions,
  WhereOptions,
  WithComputed,
  WithForwards
} from "./data-types.ts"
import type { AddError, ExpandError, ReadError, SqlError, StageError, WriteNowError } from "./error-types.ts"
import type { StreamOptions } from "./query-types.ts"
import type { Api, Flow, Outcome, Pending } from "./unit.ts"

/** A unit's operations, bound to one entity. */
export interface Repository<M extends Api, E extends AnyEntity> {
  get(key: KeyOf<E>, options?: LockOptions): Outcome<M, E, FlushError | NotFound>
  getOrNull(key: KeyOf<E>, options?: LockOptions): Outcome<M, E | null, FlushError>
  getMany(keys: Iterable<KeyOf<E>>, options?: LockOptions): Outcome<M, Array<E>, FlushError | NotFound>
  find(options?: FindOptions<E>): Outcome<M, Array<E>, ReadError>
  findOne(options: FindOneOptions<E>): Outcome<M, E, ExpandError>
  findFirst(options?: FindFirstOptions<E>): Outcome<M, E | null, ReadError>
  count(options?: WhereOptions<E>): Outcome<M, number, ReadError>
  exists(options?: WhereOptions<E>): Outcome<M, boolean, ReadError>
  page(options: PageOptions<E>): Outcome<M, Page<E>, ReadError>
  keyset(options: KeysetOptions<E>): Outcome<M, KeysetPage<E>, ReadError | InvalidCursor>
  stream(options?: FindOptions<E> & StreamOptions): Flow<M, E, ReadError>
}

// As in `Unit`, the signature with the narrower error type comes last too, for an operation that is passed as a value.

/** The same for an entity that can be written. */
export interface WritableRepository<M extends Api, E extends AnyEntity> extends Repository<M, E> {
  insert(values: WithForwards<InsertOf<E>>): Outcome<M, E, FlushError>
  insert(values: WithComputed<InsertOf<E>>): Outcome<M, E, SqlError>
  insert(values: WithForwards<InsertOf<E>>): Outcome<M, E, FlushError>
  insertMany(rows: Iterable<WithForwards<InsertOf<E>>>): Outcome<M, Array<E>, FlushError>
  insertMany(rows: Iterable<WithComputed<InsertOf<E>>>): Outcome<M, Array<E>, SqlError>
  insertMany(rows: Iterable<WithForwards<InsertOf<E>>>): Outcome<M, Array<E>, FlushError>
  insertIfAbsent(values: WithComputed<InsertOf<E>>, options?: UpsertOptions<E>): Outcome<M, E | null, SqlError>
  insertManyIfAbsent(
    rows: Iterable<WithComputed<InsertOf<E>>>,
    options?: UpsertOptions<E>
  ): Outcome<M, Array<E>, SqlError>
  add(values: WithForwards<InsertOf<E>>): Outcome<M, Pending<E>, AddError>
  add(values: WithComputed<InsertOf<E>>): Outcome<M, Pending<E>, SqlError>
  add(values: WithForwards<InsertOf<E>>): Outcome<M, Pending<E>, AddError>
  addMany(rows: Iterable<WithForwards<InsertOf<E>>>): Outcome<M, Array<Pending<E>>, AddError>
  addMany(rows: Iterable<WithComputed<InsertOf<E>>>): Outcome<M, Array<Pending<E>>, SqlError>
  addMany(rows: Iterable<WithForwards<InsertOf<E>>>): Outcome<M, Array<Pending<E>>, AddError>
  upsert(values: WithForwards<InsertOf<E>>, options?: UpsertOptions<E>): Outcome<M, E, FlushError>
  upsertMany(rows: Iterable<WithForwards<InsertOf<E>>>, options?: UpsertOptions<E>): Outcome<M, Array<E>, FlushError>
  update(entity: E, patch: PatchOf<E>, options?: VersionOptions): Outcome<M, E, StageError>
  update(entity: E, patch: PatchOf<E>, options?: SaveOptions): Outcome<M, E, FlushError | NotFound>
  update(entity: E, patch: Changes<E>, options?: SaveOptions): Outcome<M, E, WriteNowError>
  update(entity: E, patch: PlainChanges<E>, options?: VersionOptions): Outcome<M, E, StageError>
  updateMany(entities: Iterable<E>, patch: PatchOf<E>): Outcome<M, Array<E>, StageError>
  updateMany(
    entities: Iterable<E>,
    patch: Changes<E>,
    options?: Pick<SaveOptions, "now">
  ): Outcome<M, Array<E>, WriteNowError>
  updateMany(entities: Iterable<E>, patch: PatchOf<E>): Outcome<M, Array<E>, StageError>
  updateWhere(where: Filter<E>, patch: Changes<E>): Outcome<M, number, SqlError>
  touch(entity: E): Outcome<M, E, StageError>
  save(copy: E, options: SaveOptions): Outcome<M, E, FlushError | NotFound>
  save(copy: E): Outcome<M, E, StageError>
  saveMany(copies: Iterable<E>, options: Pick<SaveOptions, "now">): Outcome<M, Array<E>, FlushError | NotFound>
  saveMany(copies: Iterable<E>): Outcome<M, Array<E>, StageError>
  remove(entity: E | Pending<E>): Outcome<M, void, StageError>
  removeMany(entities: Iterable<E | Pending<E>>): Outcome<M, void, StageError>
  removeByKey(key: KeyOf<E>, options: Pick<SaveOptions, "version">): Outcome<M, void, FlushError | NotFound>
  removeByKey(key: KeyOf<E>, options?: VersionOptions): Outcome<M, void, FlushError | NotFound>
  removeByKeys(keys: Iterable<KeyOf<E>>): Outcome<M, void, FlushError | NotFound>
  removeWhere(where: Filter<E>): Outcome<M, number, ReadError>
  restore(entity: E): Outcome<M, E, FlushError | NotFound>
  purge(entity: E): Outcome<M, void, StageError>
  purgeWhere(where: Filter<E>): Outcome<M, number, ReadError>
}

export type RepositoryOf<M extends Api, E extends AnyEntity> = [E] extends [WritableEntity]
  ? WritableRepository<M, E>
  : Repository<M, E>
