import * as Effect from "effect/Effect"
import type { FlushError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { AnyEntity, EntityType, InsertOf, WritableEntity } from "../entity/types.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Session } from "../session/session.ts"
import { add, insert } from "../writing/add.ts"
import { withComputedRows } from "../writing/computed.ts"
import { insertIfAbsent } from "../writing/insert-if-absent.ts"
import { upsert } from "../writing/upsert.ts"
import { snapshot, snapshotFields, snapshotList, snapshotPatch } from "./arguments.ts"
import type { UpsertOptions, WithComputed, WithForwards } from "./data-types.ts"
import type { AddError, SqlError } from "./error-types.ts"
import { only, ReadOperations } from "./read-operations.ts"
import { asEntities, asEntity, asPendings } from "./typed.ts"
import type { Api, Outcome, Pending } from "./unit.ts"

type NewRow<E extends AnyEntity> = WithForwards<InsertOf<E>>

type ComputedRow<E extends AnyEntity> = WithComputed<InsertOf<E>>

type Rows = ReadonlyArray<unknown>

/** The operations of a unit that make rows. */
export class InsertOperations<M extends Api, Db, Select> extends ReadOperations<M, Db, Select> {
  insert<E extends WritableEntity>(type: EntityType<E>, values: NewRow<E>): Outcome<M, E, FlushError>
  insert<E extends WritableEntity>(type: EntityType<E>, values: ComputedRow<E>): Outcome<M, E, SqlError>
  insert(type: EntityType, values: unknown): unknown {
    return this.withRows(type, [values], (session, binding, rows) => only(insert(session, binding, rows)))
  }

  insertMany<E extends WritableEntity>(type: EntityType<E>, rows: Iterable<NewRow<E>>): Outcome<M, Array<E>, FlushError>
  insertMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<ComputedRow<E>>
  ): Outcome<M, Array<E>, SqlError>
  insertMany(type: EntityType, rows: Iterable<unknown>): unknown {
    return this.withRows(type, rows, insert)
  }

  insertIfAbsent<E extends WritableEntity>(
    type: EntityType<E>,
    values: ComputedRow<E>,
    options?: UpsertOptions<E>
  ): Outcome<M, E | null, SqlError> {
    const given = snapshot(options)
    return this.withRows(type, [values], (session, binding, rows) =>
      Effect.map(insertIfAbsent(session, binding, rows, given), ([inserted]) =>
        inserted ? asEntity<E>(inserted) : null
      )
    )
  }

  insertManyIfAbsent<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<ComputedRow<E>>,
    options?: UpsertOptions<E>
  ): Outcome<M, Array<E>, SqlError> {
    const given = snapshot(options)
    return this.withRows(type, rows, (session, binding, list) =>
      Effect.map(insertIfAbsent(session, binding, list, given), asEntities<E>)
    )
  }

  add<E extends WritableEntity>(type: EntityType<E>, values: NewRow<E>): Outcome<M, Pending<E>, AddError>
  add<E extends WritableEntity>(type: EntityType<E>, values: ComputedRow<E>): Outcome<M, Pending<E>, SqlError>
  add(type: EntityType, values: unknown): unknown {
    return this.withRows(type, [values], (session, binding, rows) => Effect.succeed(add(session, binding, rows)[0]))
  }

  addMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<NewRow<E>>
  ): Outcome<M, Array<Pending<E>>, AddError>
  addMany<E extends WritableEntity>(
    type: EntityType<E>,
    rows: Iterable<ComputedRow<E>>
  ): Outcome<M, Array<Pending<E>>, SqlError>
  addMany(type: EntityType, rows: Iterable<unknown>): unknown {
    return this.withRows(type, rows, (session, binding, list) =>
      Effect.succeed(asPendings(add(session, binding, list)))
    )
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

  private withRows<A, E>(
    type: EntityType,
    given: Iterable<unknown>,
    work: (session: Session, binding: Binding, rows: Rows) => Work<A>
  ): Outcome<M, A, E> {
    const list = snapshotList(given, snapshotFields)
    return this.on<A, E>(type, (session, binding) =>
      withComputedRows(session, binding, list(), (rows) => work(session, binding, rows))
    )
  }
}
