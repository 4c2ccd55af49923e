import { Effect } from "effect"
import { checkNames } from "../base/checks.ts"
import type { CommitError, FlushError, NotFound, UnitClosed, ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Instance } from "../entity/instance.ts"
import { modelOf } from "../entity/model.ts"
import type { AnyEntity, EntityType, InsertOf, KeyOf, PatchOf, WritableEntity } from "../entity/types.ts"
import { flush } from "../flush/flush.ts"
import type { Session } from "../session/session.ts"
import type { Request } from "../tracking/request.ts"
import { changesOf } from "../unit/changes.ts"
import type { Hook } from "../unit/commit.ts"
import { commit, rollback } from "../unit/commit.ts"
import { add, insert } from "../writing/add.ts"
import { changeLinks } from "../writing/link.ts"
import { removeByKeys } from "../writing/remove-by-key.ts"
import { stage } from "../writing/stage.ts"
import { upsert } from "../writing/upsert.ts"
import { snapshot, snapshotFields, snapshotList, snapshotPatch } from "./arguments.ts"
import type { Change, UpsertOptions, VersionOptions, WithForwards } from "./data-types.ts"
import type { AddError, ReadError, StageError } from "./error-types.ts"
import type { RelationNames } from "./expansion-types.ts"
import { oneOrMany, only, ReadOperations } from "./read-operations.ts"
import { asChanges, asEntities, asEntity, asPendings } from "./typed.ts"
import type { Api, Member, Outcome, Pending, Reference, Unit } from "./unit.ts"

type NewRow<E extends AnyEntity> = WithForwards<InsertOf<E>>

type LinkError = FlushError | NotFound

/** The operations of a unit, once for both APIs. `Unit` documents them. */
export class Operations<M extends Api, Db = never, Select = never>
  extends ReadOperations<M, Db, Select>
  implements Unit<M, Db, Select>
{
  insert<E extends WritableEntity>(type: EntityType<E>, values: NewRow<E>): Outcome<M, E, FlushError> {
    const rows = [snapshotFields(values)]
    return this.on(type, (session, binding) => Effect.map(only(insert(session, binding, rows)), asEntity<E>))
  }

  insertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<NewRow<E>>
  ): Outcome<M, Array<E>, FlushError> {
    const list = snapshotList(rows, snapshotFields)
    return this.on(type, (session, binding) => Effect.map(insert(session, binding, list()), asEntities<E>))
  }

  add<E extends WritableEntity>(type: EntityType<E>, values: NewRow<E>): Outcome<M, Pending<E>, AddError> {
    const rows = [snapshotFields(values)]
    return this.on(type, (session, binding) => only(Effect.succeed(asPendings<E>(add(session, binding, rows)))))
  }

  addMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<NewRow<E>>
  ): Outcome<M, Array<Pending<E>>, AddError> {
    const list = snapshotList(rows, snapshotFields)
    return this.on(type, (session, binding) => Effect.succeed(asPendings<E>(add(session, binding, list()))))
  }

  upsert<E extends WritableEntity>(
    type: EntityType<E>,
    values: NewRow<E>,
    options?: UpsertOptions<E>
  ): Outcome<M, E, FlushError> {
    const [rows, given] = [[snapshotPatch(values)], snapshot(options)]
    return this.on(type, (session, binding) => Effect.map(only(upsert(session, binding, rows, given)), asEntity<E>))
  }

  upsertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<NewRow<E>>,
    options?: UpsertOptions<E>
  ): Outcome<M, Array<E>, FlushError> {
    const [list, given] = [snapshotList(rows, snapshotPatch), snapshot(options)]
    return this.on(type, (session, binding) => Effect.map(upsert(session, binding, list(), given), asEntities<E>))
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
    const [changes, given] = [snapshotPatch(patch), snapshot(options)]
    return this.run((session) => {
      checkNames(given, ["version"])
      return only(stage(session, [{ kind: "update", subject, patch: changes, version: given?.version }]))
    })
  }

  updateMany<E extends WritableEntity>(entities: Iterable<E>, patch: PatchOf<E>): Outcome<M, Array<E>, StageError> {
    const [list, changes] = [snapshotList(entities), snapshotPatch(patch)]
    return this.run((session) => {
      // An entity that is listed twice is edited once.
      const distinct = [...new Set(list())]
      return Effect.map(
        saved<E>(
          session,
          distinct.map((subject) => ({ kind: "update", subject, patch: changes }))
        ),
        (copies) => {
          if (copies.length === list().length) return copies
          const bySubject = new Map(distinct.map((subject, index) => [subject, copies[index] as E]))
          return list().map((subject) => bySubject.get(subject) as E)
        }
      )
    })
  }

  save<E extends WritableEntity>(copy: E): Outcome<M, E, StageError> {
    return this.run((session) => only(saved<E>(session, [{ kind: "save", subject: copy }])))
  }

  saveMany<E extends WritableEntity>(copies: Iterable<E>): Outcome<M, Array<E>, StageError> {
    const list = snapshotList(copies)
    return this.run((session) =>
      saved<E>(
        session,
        list().map((subject) => ({ kind: "save", subject }))
      )
    )
  }

  remove<E extends WritableEntity>(entity: E | Pending<E>): Outcome<M, void, StageError> {
    return this.removeMany([entity])
  }

  removeMany(
    entities: Iterable<WritableEntity | { readonly entity: WritableEntity | undefined }>
  ): Outcome<M, void, StageError> {
    const list = snapshotList(entities)
    return this.run((session) =>
      Effect.asVoid(
        stage(
          session,
          list().map((subject) => ({ kind: "remove", subject }))
        )
      )
    )
  }

  removeByKey<E extends WritableEntity>(
    type: EntityType<E>,
    key: KeyOf<E>,
    options?: VersionOptions
  ): Outcome<M, void, FlushError | NotFound> {
    const [keys, given] = [[snapshot(key)], snapshot(options)]
    return this.on(type, (session, binding) => removeByKeys(session, binding, keys, given))
  }

  removeByKeys<E extends WritableEntity>(
    type: EntityType<E>,
    keys: Iterable<KeyOf<E>>
  ): Outcome<M, void, FlushError | NotFound> {
    const list = snapshotList(keys, snapshot)
    return this.on(type, (session, binding) => removeByKeys(session, binding, list(), undefined))
  }

  link<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Member<E, K> | ReadonlyArray<Member<E, K>>
  ): Outcome<M, void, LinkError> {
    const list = oneOrMany(targets)
    return this.run((session) => changeLinks(session, "link", owner, relation, list))
  }

  unlink<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Member<E, K> | ReadonlyArray<Member<E, K>>
  ): Outcome<M, void, LinkError> {
    const list = oneOrMany(targets)
    return this.run((session) => changeLinks(session, "unlink", owner, relation, list))
  }

  setLinks<E extends AnyEntity, K extends RelationNames<E>>(
    owner: E | Pending<E>,
    relation: K,
    targets: Iterable<Member<E, K>>
  ): Outcome<M, void, LinkError> {
    const list = snapshotList(targets)
    return this.run((session) => changeLinks(session, "set", owner, relation, list()))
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
      commit(frame, frame.session.beforeCommit as Hook<unknown, never> | undefined, false)
    )
  }

  rollback(): Outcome<M, void, UnitClosed | ValidationError> {
    return this.shell.effect(rollback)
  }
}

const saved = <E extends AnyEntity>(session: Session, requests: ReadonlyArray<Request>): Work<Array<E>> =>
  Effect.map(stage(session, requests), (copies) => asEntities<E>(copies as ReadonlyArray<Instance>))
