import * as Effect from "effect/Effect"
import { checkChoice, checkNames } from "../base/checks.ts"
import type { CommitError, FlushError, NotFound, UnitClosed, ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { modelOf } from "../entity/model.ts"
import type { AnyEntity, EntityType, KeyOf, PatchOf, WritableEntity } from "../entity/types.ts"
import type { Filter } from "../entity/where.ts"
import { flush } from "../flush/flush.ts"
import type { Session } from "../session/session.ts"
import type { Request } from "../tracking/request.ts"
import { changesOf } from "../unit/changes.ts"
import type { Hook } from "../unit/commit.ts"
import { commit, rollback } from "../unit/commit.ts"
import { hasComputed } from "../writing/computed.ts"
import { changeLinks } from "../writing/link.ts"
import { removeByKeys } from "../writing/remove-by-key.ts"
import { stage } from "../writing/stage.ts"
import { restore, touch, writeNow } from "../writing/write-now.ts"
import { removeWhere, updateWhere } from "../writing/write-where.ts"
import { snapshot, snapshotFields, snapshotList, snapshotPatch } from "./arguments.ts"
import type { Change, Changes, SaveOptions, VersionOptions, WithForwards } from "./data-types.ts"
import type { ReadError, SqlError, StageError, WriteNowError } from "./error-types.ts"
import type { RelationNames } from "./expansion-types.ts"
import { InsertOperations } from "./insert-operations.ts"
import { oneOrMany, only } from "./read-operations.ts"
import { asChanges, asEntity } from "./typed.ts"
import type { Api, Member, Outcome, Pending, Reference, Unit } from "./unit.ts"

type Timing = Pick<SaveOptions, "now">

type LinkError = FlushError | NotFound

/** The operations of a unit, once for both APIs. `Unit` documents them. */
export class Operations<M extends Api, Db = never, Select = never>
  extends InsertOperations<M, Db, Select>
  implements Unit<M, Db, Select>
{
  update<E extends WritableEntity>(
    pending: Pending<E>,
    patch: WithForwards<PatchOf<E>>
  ): Outcome<M, Pending<E>, StageError>
  update<E extends WritableEntity>(entity: E, patch: PatchOf<E>, options?: VersionOptions): Outcome<M, E, StageError>
  update<E extends WritableEntity>(
    entity: E,
    patch: WithForwards<PatchOf<E>>
  ): Outcome<M, Reference<E, NotFound>, StageError>
  update<E extends WritableEntity>(entity: E, patch: Changes<E>, options?: SaveOptions): Outcome<M, E, WriteNowError>
  update(subject: unknown, patch: unknown, options?: SaveOptions): unknown {
    const [changes, given] = [snapshotPatch(patch), snapshot(options)]
    return this.run((session) => {
      checkNames(given, ["version", "now"])
      return only(saved(session, [{ kind: "update", subject, patch: changes, version: given?.version }], given))
    })
  }

  updateMany<E extends WritableEntity>(entities: Iterable<E>, patch: PatchOf<E>): Outcome<M, Array<E>, StageError>
  updateMany<E extends WritableEntity>(
    entities: Iterable<E>,
    patch: Changes<E>,
    options?: Timing
  ): Outcome<M, Array<E>, WriteNowError>
  updateMany(entities: Iterable<unknown>, patch: unknown, options?: Timing): unknown {
    const [list, changes, given] = [snapshotList(entities), snapshotPatch(patch), snapshot(optionsIn(options))]
    return this.run((session) => {
      checkNames(given, ["now"])
      // An entity that is listed twice is edited once, which would not do for a count.
      const distinct = hasComputed(changes) ? list() : [...new Set(list())]
      const requests = distinct.map((subject): Request => ({ kind: "update", subject, patch: changes }))
      return Effect.map(saved(session, requests, given), (copies) => {
        if (copies.length === list().length) return copies
        const bySubject = new Map(distinct.map((subject, index) => [subject, copies[index]]))
        return list().map((subject) => bySubject.get(subject))
      })
    })
  }

  updateWhere<E extends WritableEntity>(
    type: EntityType<E>,
    where: Filter<E>,
    patch: Changes<E>
  ): Outcome<M, number, SqlError> {
    const [filter, changes] = [snapshot(where), snapshotFields(patch)]
    return this.run((session) => updateWhere(session, modelOf(type), filter, changes))
  }

  touch<E extends WritableEntity>(entity: E): Outcome<M, E, StageError> {
    return this.run((session) => only(touch(session, entity)) as Work<E>)
  }

  save<E extends WritableEntity>(copy: E): Outcome<M, E, StageError>
  save<E extends WritableEntity>(copy: E, options: SaveOptions): Outcome<M, E, FlushError | NotFound>
  save(subject: unknown, options?: SaveOptions): unknown {
    const given = snapshot(optionsIn(options))
    return this.run((session) => {
      checkNames(given, ["version", "now"])
      return only(saved(session, [{ kind: "save", subject, version: given?.version }], given))
    })
  }

  saveMany<E extends WritableEntity>(copies: Iterable<E>): Outcome<M, Array<E>, StageError>
  saveMany<E extends WritableEntity>(copies: Iterable<E>, options: Timing): Outcome<M, Array<E>, FlushError | NotFound>
  saveMany(copies: Iterable<unknown>, options?: Timing): unknown {
    const [list, given] = [snapshotList(copies), snapshot(optionsIn(options))]
    return this.run((session) => {
      checkNames(given, ["now"])
      return saved(
        session,
        list().map((subject) => ({ kind: "save", subject })),
        given
      )
    })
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
    options?: Pick<SaveOptions, "version">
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

  removeWhere<E extends WritableEntity>(type: EntityType<E>, where: Filter<E>): Outcome<M, number, ReadError> {
    const filter = snapshot(where)
    return this.run((session) => removeWhere(session, modelOf(type), filter, false))
  }

  restore<E extends WritableEntity>(entity: E): Outcome<M, E, FlushError | NotFound> {
    return this.run((session) => Effect.map(only(restore(session, entity)), asEntity<E>))
  }

  purge<E extends WritableEntity>(subject: E): Outcome<M, void, StageError> {
    return this.run((session) => Effect.asVoid(stage(session, [{ kind: "remove", subject, purges: true }])))
  }

  purgeWhere<E extends WritableEntity>(type: EntityType<E>, where: Filter<E>): Outcome<M, number, ReadError> {
    const filter = snapshot(where)
    return this.run((session) => removeWhere(session, modelOf(type), filter, true))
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
    return this.shell.effect((frame) => commit(frame, frame.session.beforeCommit as Hook<unknown, never> | undefined))
  }

  rollback(): Outcome<M, void, UnitClosed | ValidationError> {
    return this.shell.effect(rollback)
  }
}

/** Passed to `map` or `forEach`, an operation is given an index. */
const optionsIn = <Options>(given: Options | undefined): Options | undefined =>
  typeof given === "number" ? undefined : given

function saved(
  session: Session,
  requests: ReadonlyArray<Request>,
  options: Timing | undefined
): Work<ReadonlyArray<unknown>> {
  const isNow = checkChoice("now", options?.now, [true, false]) || hasComputed(requests[0]?.patch)
  return (isNow ? writeNow : stage)(session, requests)
}
