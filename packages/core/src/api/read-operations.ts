import * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import type { FlushError, InvalidCursor, NotFound } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import type { Instance } from "../entity/instance.ts"
import { modelOf } from "../entity/model.ts"
import type { AnyEntity, EntityType, KeyOf } from "../entity/types.ts"
import type { Binding } from "../mapping/binding.ts"
import { builderSource } from "../queries/query.ts"
import { streamEntities } from "../queries/stream.ts"
import { expand } from "../reading/expand.ts"
import { count, exists, find, findFirst, findOne } from "../reading/find.ts"
import { load } from "../reading/load.ts"
import { getAll, getOrNone } from "../reading/look-up.ts"
import { keyset, page } from "../reading/pages.ts"
import { evict, refresh } from "../reading/refresh.ts"
import type { Session } from "../session/session.ts"
import type { Fragment } from "../sql/fragment.ts"
import type { ParameterNames, SqlArguments } from "../sql/parameter-names.ts"
import { snapshot, snapshotFields, snapshotList } from "./arguments.ts"
import type {
  FindFirstOptions,
  FindOneOptions,
  FindOptions,
  KeysetOptions,
  KeysetPage,
  LockOptions,
  Page,
  PageOptions,
  WhereOptions
} from "./data-types.ts"
import type { AddError, ExpandError, ReadError } from "./error-types.ts"
import type { Expanded, Expansion, OnlyRelations } from "./expansion-types.ts"
import { AnyQuery, RoutineCall, SqlQuery } from "./query.ts"
import type { Executable, RowOf, StreamOptions } from "./query-types.ts"
import type { CheckedShape, Expandable, Shape, Shaped, WithOptions } from "./shape-types.ts"
import type { Shell } from "./shell.ts"
import { operation } from "./shell.ts"
import { asEntities, asEntity, asInstance } from "./typed.ts"
import type { Api, BoundSql, Call, Flow, Outcome, Query, Reference, SqlLacking } from "./unit.ts"

export const only = <A>(work: Work<ReadonlyArray<A>>): Work<A> => Effect.map(work, (items) => items[0] as A)

const isList = (given: unknown): given is Iterable<unknown> => Array.isArray(given) || given instanceof Set

export const oneOrMany = (given: unknown): ReadonlyArray<unknown> => (isList(given) ? [...given] : [given])

/** The operations of a unit that stage nothing. `Operations` adds the rest. */
export class ReadOperations<M extends Api, Db, Select> {
  constructor(protected readonly shell: Shell<M>) {}

  get<E extends AnyEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: LockOptions
  ): Outcome<M, E, FlushError | NotFound> {
    const [keys, given] = [[snapshot(key)], snapshot(options)]
    return this.on(type, (session, binding) => Effect.map(only(getAll(session, binding, keys, given)), asEntity<E>))
  }

  getOrNull<E extends AnyEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: LockOptions
  ): Outcome<M, E | null, FlushError> {
    const [keys, given] = [[snapshot(key)], snapshot(options)]
    return this.on(type, (session, binding) =>
      Effect.map(getOrNone(session, binding, keys, given), ([found]) => (found ? asEntity<E>(found) : null))
    )
  }

  getMany<E extends AnyEntity>(
    type: EntityType<E>,
    keys: Iterable<KeyOf<E>>,
    options?: LockOptions
  ): Outcome<M, Array<E>, FlushError | NotFound> {
    const [list, given] = [snapshotList(keys, snapshot), snapshot(options)]
    return this.on(type, (session, binding) => Effect.map(getAll(session, binding, list(), given), asEntities<E>))
  }

  find<E extends AnyEntity>(type: EntityType<E>, options?: FindOptions<E>): Outcome<M, Array<E>, ReadError> {
    const given = snapshot(options)
    return this.on(type, (session, binding) => Effect.map(find(session, binding, given), asEntities<E>))
  }

  findOne<E extends AnyEntity>(type: EntityType<E>, options: FindOneOptions<E>): Outcome<M, E, ExpandError> {
    const given = snapshot(options)
    return this.on(type, (session, binding) => Effect.map(findOne(session, binding, given), asEntity<E>))
  }

  findFirst<E extends AnyEntity>(type: EntityType<E>, options?: FindFirstOptions<E>): Outcome<M, E | null, ReadError> {
    const given = snapshot(options)
    return this.on(type, (session, binding) =>
      Effect.map(findFirst(session, binding, given), (found) => found && asEntity<E>(found))
    )
  }

  count<E extends AnyEntity>(type: EntityType<E>, options?: WhereOptions<E>): Outcome<M, number, ReadError> {
    const given = snapshot(options)
    return this.on(type, (session, binding) => count(session, binding, given))
  }

  exists<E extends AnyEntity>(type: EntityType<E>, options?: WhereOptions<E>): Outcome<M, boolean, ReadError> {
    const given = snapshot(options)
    return this.on(type, (session, binding) => exists(session, binding, given))
  }

  page<E extends AnyEntity>(type: EntityType<E>, options: PageOptions<E>): Outcome<M, Page<E>, ReadError> {
    const given = snapshot(options)
    return this.on(type, (session, binding) =>
      Effect.map(page(session, binding, given), (found) => ({ ...found, items: asEntities<E>(found.items) }))
    )
  }

  keyset<E extends AnyEntity>(
    type: EntityType<E>,
    options: KeysetOptions<E>
  ): Outcome<M, KeysetPage<E>, ReadError | InvalidCursor> {
    const given = snapshot(options)
    return this.on(type, (session, binding) =>
      Effect.map(keyset(session, binding, given), (found) => ({ ...found, items: asEntities<E>(found.items) }))
    )
  }

  stream<E extends AnyEntity>(type: EntityType<E>, options?: FindOptions<E> & StreamOptions): Flow<M, E, ReadError> {
    const given = snapshot(options)
    return this.shell.stream((reader) => streamEntities(reader, type, given) as Stream.Stream<E, Failure>)
  }

  load<A, E>(reference: Reference<A, E>): Outcome<M, A, FlushError | E> {
    return this.shell.effect((frame) => load(frame, reference) as Work<A>)
  }

  expand<G extends Expandable, const X extends Shape<G>>(
    given: G,
    relations: X & WithOptions<G, X>
  ): Outcome<M, Shaped<G, X>, ExpandError>
  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entities: ReadonlyArray<E>,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Array<Expanded<E, X>>, ExpandError>
  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entity: E,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Expanded<E, X>, ExpandError>
  expand<G extends Expandable, const X>(given: G, relations: CheckedShape<G, X>): Outcome<M, Shaped<G, X>, ExpandError>
  expand(given: unknown, relations: unknown): unknown {
    const [list, wanted] = [oneOrMany(given), snapshot(relations)]
    return this.run((session) => {
      const nodes = expand(session, list as ReadonlyArray<Instance>, wanted)
      return isList(given) ? nodes : only(nodes)
    })
  }

  query<Q extends Executable>(build: (db: Db, select: Select) => Q): Query<M, RowOf<Q>> {
    return new AnyQuery<M, RowOf<Q>, FlushError>(this.shell, builderSource(build))
  }

  sql<Text extends string>(text: Text): SqlLacking<M, ParameterNames<Text>>
  sql(fragment: Fragment): BoundSql<M>
  sql<Text extends string>(text: Text, ...params: SqlArguments<Text>): BoundSql<M>
  sql(text: string | Fragment, params?: object): unknown {
    return new SqlQuery(this.shell, snapshot(text), snapshot(params))
  }

  call(routine: string, args: object = {}): Call<M> {
    return new RoutineCall(this.shell, routine, snapshotFields(args))
  }

  refresh<E extends AnyEntity>(entity: E): Outcome<M, E, FlushError | NotFound> {
    return this.run((session) => Effect.map(only(refresh(session, asInstance(entity))), asEntity<E>))
  }

  evict(entity?: AnyEntity): Outcome<M, void, AddError> {
    return this.run((session) => evict(session, entity && asInstance(entity)))
  }

  protected run<A, E>(work: (session: Session) => Work<A>): Outcome<M, A, E> {
    return operation<M, A, E>(this.shell, (session) => session.catchingUp(() => work(session)))
  }

  protected on<A, E>(type: EntityType, work: (session: Session, binding: Binding) => Work<A>): Outcome<M, A, E> {
    return this.run<A, E>((session) => {
      const model = modelOf(type)
      const known = session.tables.known(model)
      return known === undefined
        ? Effect.flatMap(session.bind(model), (binding) => work(session, binding))
        : work(session, known)
    })
  }
}
