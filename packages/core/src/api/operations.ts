import { Effect, type Stream } from "effect"
import { checkNames, listOf } from "../base/checks.ts"
import type { CommitError, FlushError, InvalidCursor, NotFound, UnitClosed, ValidationError } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import type { Instance } from "../entity/instance.ts"
import { modelOf } from "../entity/model.ts"
import type { AnyEntity, EntityType, InsertOf, KeyOf, PatchOf, WritableEntity } from "../entity/types.ts"
import { flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import { builderSource } from "../queries/query.ts"
import { streamEntities } from "../queries/stream.ts"
import { expand } from "../reading/expand.ts"
import { count, exists, find } from "../reading/find.ts"
import { load } from "../reading/load.ts"
import { getAll, getOrNone } from "../reading/look-up.ts"
import { keyset, page } from "../reading/pages.ts"
import { evict, refresh } from "../reading/refresh.ts"
import type { Session } from "../session/session.ts"
import type { Fragment } from "../sql/fragment.ts"
import type { ParameterNames, SqlArguments } from "../sql/parameter-names.ts"
import type { Request } from "../tracking/request.ts"
import { changesOf } from "../unit/changes.ts"
import type { Hook } from "../unit/commit.ts"
import { commit, rollback } from "../unit/commit.ts"
import { add, insert } from "../writing/add.ts"
import { changeLinks } from "../writing/link.ts"
import { removeByKeys } from "../writing/remove-by-key.ts"
import { stage } from "../writing/stage.ts"
import { upsert } from "../writing/upsert.ts"
import type {
  Change,
  FindOptions,
  KeysetOptions,
  KeysetPage,
  LockOptions,
  Page,
  PageOptions,
  UpsertOptions,
  VersionOptions,
  WhereOptions,
  WithForwards
} from "./data-types.ts"
import type { AddError, ExpandError, ReadError, StageError } from "./error-types.ts"
import type { Expanded, Expansion, OnlyRelations, RelationNames } from "./expansion-types.ts"
import { AnyQuery, RoutineCall, SqlQuery } from "./query.ts"
import type { Executable, RowOf, StreamOptions } from "./query-types.ts"
import type { Shell } from "./shell.ts"
import { operation } from "./shell.ts"
import { asChanges, asEntities, asEntity, asInstance, asPendings } from "./typed.ts"
import type { Api, BoundSql, Call, Flow, Member, Outcome, Pending, Query, Reference, SqlLacking, Unit } from "./unit.ts"

const only = <A>(work: Work<ReadonlyArray<A>>): Work<A> => Effect.map(work, (items) => items[0] as A)

const isList = (given: unknown): given is Iterable<unknown> => Array.isArray(given) || given instanceof Set

const oneOrMany = (given: unknown): ReadonlyArray<unknown> => (isList(given) ? [...given] : [given])

type NewRow<E extends AnyEntity> = WithForwards<InsertOf<E>>

type LinkError = FlushError | NotFound

/** The operations of a unit, once for both APIs. `Unit` documents them. */
export class Operations<M extends Api, Db = never, Select = never> implements Unit<M, Db, Select> {
  constructor(protected readonly shell: Shell<M>) {}

  get<E extends AnyEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: LockOptions
  ): Outcome<M, E, FlushError | NotFound> {
    return this.on(type, (session, binding) => Effect.map(only(getAll(session, binding, [key], options)), asEntity<E>))
  }

  getOrNull<E extends AnyEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: LockOptions
  ): Outcome<M, E | null, FlushError> {
    return this.on(type, (session, binding) =>
      Effect.map(getOrNone(session, binding, [key], options), ([found]) => (found ? asEntity<E>(found) : null))
    )
  }

  getMany<E extends AnyEntity>(
    type: EntityType<E>,
    keys: Iterable<KeyOf<E>>,
    options?: LockOptions
  ): Outcome<M, Array<E>, FlushError | NotFound> {
    return this.on(type, (session, binding) =>
      Effect.map(getAll(session, binding, listOf(keys), options), asEntities<E>)
    )
  }

  find<E extends AnyEntity>(type: EntityType<E>, options?: FindOptions<E>): Outcome<M, Array<E>, ReadError> {
    return this.on(type, (session, binding) => Effect.map(find(session, binding, options), asEntities<E>))
  }

  count<E extends AnyEntity>(type: EntityType<E>, options?: WhereOptions<E>): Outcome<M, number, ReadError> {
    return this.on(type, (session, binding) => count(session, binding, options))
  }

  exists<E extends AnyEntity>(type: EntityType<E>, options?: WhereOptions<E>): Outcome<M, boolean, ReadError> {
    return this.on(type, (session, binding) => exists(session, binding, options))
  }

  page<E extends AnyEntity>(type: EntityType<E>, options: PageOptions<E>): Outcome<M, Page<E>, ReadError> {
    return this.on(type, (session, binding) =>
      Effect.map(page(session, binding, options), (found) => ({ ...found, items: asEntities<E>(found.items) }))
    )
  }

  keyset<E extends AnyEntity>(
    type: EntityType<E>,
    options: KeysetOptions<E>
  ): Outcome<M, KeysetPage<E>, ReadError | InvalidCursor> {
    return this.on(type, (session, binding) =>
      Effect.map(keyset(session, binding, options), (found) => ({ ...found, items: asEntities<E>(found.items) }))
    )
  }

  stream<E extends AnyEntity>(type: EntityType<E>, options?: FindOptions<E> & StreamOptions): Flow<M, E, ReadError> {
    return this.shell.stream((frame) => streamEntities(frame, type, options) as Stream.Stream<E, Failure>)
  }

  load<A, E>(reference: Reference<A, E>): Outcome<M, A, FlushError | E> {
    return this.shell.effect((frame) => load(frame, reference) as Work<A>)
  }

  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entities: ReadonlyArray<E>,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Array<Expanded<E, X>>, ExpandError>
  expand<E extends AnyEntity, const X extends Expansion<E>>(
    entity: E,
    relations: X & OnlyRelations<E, X>
  ): Outcome<M, Expanded<E, X>, ExpandError>
  expand(given: unknown, relations: unknown): unknown {
    return this.run((session) => {
      const nodes = expand(session, oneOrMany(given) as ReadonlyArray<Instance>, relations)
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
    return new SqlQuery(this.shell, text, params)
  }

  call(routine: string, args: object = {}): Call<M> {
    return new RoutineCall(this.shell, routine, args)
  }

  insert<E extends WritableEntity>(type: EntityType<E>, values: NewRow<E>): Outcome<M, E, FlushError> {
    return this.on(type, (session, binding) => Effect.map(only(insert(session, binding, [values])), asEntity<E>))
  }

  insertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<NewRow<E>>
  ): Outcome<M, Array<E>, FlushError> {
    return this.on(type, (session, binding) => Effect.map(insert(session, binding, listOf(rows)), asEntities<E>))
  }

  add<E extends WritableEntity>(type: EntityType<E>, values: NewRow<E>): Outcome<M, Pending<E>, AddError> {
    return this.on(type, (session, binding) => only(Effect.succeed(asPendings<E>(add(session, binding, [values])))))
  }

  addMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<NewRow<E>>
  ): Outcome<M, Array<Pending<E>>, AddError> {
    return this.on(type, (session, binding) => Effect.succeed(asPendings<E>(add(session, binding, listOf(rows)))))
  }

  upsert<E extends WritableEntity>(
    type: EntityType<E>,
    values: NewRow<E>,
    options?: UpsertOptions<E>
  ): Outcome<M, E, FlushError> {
    return this.on(type, (session, binding) =>
      Effect.map(only(upsert(session, binding, [values], options)), asEntity<E>)
    )
  }

  upsertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<NewRow<E>>,
    options?: UpsertOptions<E>
  ): Outcome<M, Array<E>, FlushError> {
    return this.on(type, (session, binding) =>
      Effect.map(upsert(session, binding, listOf(rows), options), asEntities<E>)
    )
  }

  update<E extends WritableEntity>(
    pending: Pending<E>,
    patch: WithForwards<PatchOf<E>>
  ): Outcome<M, Pending<E>, StageError>
  update<E extends WritableEntity>(entity: E, patch: PatchOf<E>, options?: VersionOptions): Outcome<M, E, StageError>
  update<E extends WritableEntity>(
    entity: E,
    patch: WithForwards<PatchOf<E>>
  ): Outcome<M, Reference<E, NotFound>, StageError>
  update(subject: unknown, patch: unknown, options?: VersionOptions): unknown {
    return this.run((session) => {
      checkNames(options, ["version"])
      return only(stage(session, [{ kind: "update", subject, patch, version: options?.version }]))
    })
  }

  updateMany<E extends WritableEntity>(entities: Iterable<E>, patch: PatchOf<E>): Outcome<M, Array<E>, StageError> {
    return this.run((session) =>
      saved<E>(
        session,
        listOf(entities).map((subject) => ({ kind: "update", subject, patch }))
      )
    )
  }

  save<E extends WritableEntity>(copy: E): Outcome<M, E, StageError> {
    return this.run((session) => only(saved<E>(session, [{ kind: "save", subject: copy }])))
  }

  saveMany<E extends WritableEntity>(copies: Iterable<E>): Outcome<M, Array<E>, StageError> {
    return this.run((session) =>
      saved<E>(
        session,
        listOf(copies).map((subject) => ({ kind: "save", subject }))
      )
    )
  }

  remove<E extends WritableEntity>(entity: E | Pending<E>): Outcome<M, void, StageError> {
    return this.removeMany([entity])
  }

  removeMany(
    entities: Iterable<WritableEntity | { readonly entity: WritableEntity | undefined }>
  ): Outcome<M, void, StageError> {
    return this.run((session) =>
      Effect.asVoid(
        stage(
          session,
          listOf(entities).map((subject) => ({ kind: "remove", subject }))
        )
      )
    )
  }

  removeByKey<E extends WritableEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: VersionOptions
  ): Outcome<M, void, FlushError | NotFound> {
    return this.on(type, (session, binding) => removeByKeys(session, binding, [key], options))
  }

  removeByKeys<E extends WritableEntity>(
    type: EntityType<E>,
    keys: Iterable<KeyOf<E>>
  ): Outcome<M, void, FlushError | NotFound> {
    return this.on(type, (session, binding) => removeByKeys(session, binding, listOf(keys), undefined))
  }

  link<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Member<E, K> | ReadonlyArray<Member<E, K>>
  ): Outcome<M, void, LinkError> {
    return this.run((session) => changeLinks(session, "link", owner, relation, oneOrMany(targets)))
  }

  unlink<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Member<E, K> | ReadonlyArray<Member<E, K>>
  ): Outcome<M, void, LinkError> {
    return this.run((session) => changeLinks(session, "unlink", owner, relation, oneOrMany(targets)))
  }

  setLinks<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Iterable<Member<E, K>>
  ): Outcome<M, void, LinkError> {
    return this.run((session) => changeLinks(session, "set", owner, relation, listOf(targets)))
  }

  refresh<E extends AnyEntity>(entity: E): Outcome<M, E, FlushError | NotFound> {
    return this.run((session) => Effect.map(only(refresh(session, asInstance(entity))), asEntity<E>))
  }

  evict(entity?: AnyEntity): Outcome<M, void, AddError> {
    return this.run((session) => evict(session, entity && asInstance(entity)))
  }

  changes<E extends AnyEntity = AnyEntity>(type?: EntityType<E>): Outcome<M, Array<Change<E>>, ReadError> {
    return this.run((session) =>
      Effect.map(flush(session), () =>
        asChanges<E>(
          changesOf(session).filter(
            ({ before, after }) => type === undefined || (after ?? before) instanceof modelOf(type).type
          )
        )
      )
    )
  }

  flush(): Outcome<M, void, FlushError> {
    return this.run(flush)
  }

  commit(): Outcome<M, void, CommitError> {
    return this.shell.effect((frame) =>
      frame.resolve((current) =>
        commit(current, current.session.beforeCommit as Hook<unknown, never> | undefined, false)
      )
    )
  }

  rollback(): Outcome<M, void, UnitClosed | ValidationError> {
    return this.shell.effect((frame) => frame.resolve(rollback))
  }

  private run<A, E>(work: (session: Session) => Work<A>): Outcome<M, A, E> {
    return operation<M, A, E>(this.shell, work)
  }

  private on<A, E>(type: EntityType, work: (session: Session, binding: Binding) => Work<A>): Outcome<M, A, E> {
    return this.run<A, E>((session) => {
      const model = modelOf(type)
      const known = session.catalog.known(model)
      return known === undefined
        ? Effect.flatMap(session.bind(model), (binding) => work(session, binding))
        : work(session, known)
    })
  }
}

const saved = <E extends AnyEntity>(session: Session, requests: ReadonlyArray<Request>): Work<Array<E>> =>
  Effect.map(stage(session, requests), (copies) => asEntities<E>(copies as ReadonlyArray<Instance>))
