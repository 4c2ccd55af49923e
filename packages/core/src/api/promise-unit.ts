import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { identity } from "effect/Function"
import * as Predicate from "effect/Predicate"
import * as Stream from "effect/Stream"
import { calledFrom, callSite } from "../base/call-site.ts"
import { UnitClosed, ValidationError } from "../base/errors.ts"
import type { AnyEntity, EntityType } from "../entity/types.ts"
import { CurrentFrame, type Frame, type Reader } from "../session/frame.ts"
import type { TransactionOptions } from "../session/options.ts"
import type { Runtime } from "../session/runtime.ts"
import { unitClosed } from "../session/session.ts"
import type { Hook } from "../unit/commit.ts"
import { afterCommit, nested } from "../unit/commit.ts"
import { finishWork } from "../unit/finish-work.ts"
import { lendDb } from "../unit/lend-db.ts"
import { noOptions, runUnit } from "../unit/run-unit.ts"
import { snapshotOptions } from "./arguments.ts"
import {
  canTellSurroundings,
  frameAround,
  frameOfCaller,
  inSurroundings,
  type Surroundings,
  surroundings
} from "./async-frame.ts"
import { callInFrame, fromCallback } from "./callback.ts"
import type { Change } from "./data-types.ts"
import { Operations } from "./operations.ts"
import { bindRepository } from "./repository.ts"
import type { RepositoryOf } from "./repository-types.ts"
import { bindMethods, type SqlMethods, type SqlRepository } from "./sql-repository.ts"
import { asChanges } from "./typed.ts"
import type { Unit } from "./unit.ts"
import { WatchedPromise } from "./watched-promise.ts"

/** A unit of work in the promise API. Its methods reject with the same errors with which their Effects fail. */
export interface PromiseUnit<Db = unknown, Select = unknown> extends Unit<"promise", Db, Select> {
  /** Runs `body` in a savepoint. If it throws, its writes and the identity map go back, and this unit carries on. */
  nested<A>(body: (uow: PromiseUnit<Db, Select>) => A | Promise<A>): Promise<A>
  /** Runs the callback after the next real commit, and never after a rollback. Its failure is logged. */
  afterCommit(callback: () => unknown): Promise<void>
  /** Runs existing code on the host's `db`, in this unit's transaction and after a flush. If it throws, that dooms the unit. */
  withDb<A>(use: (db: Db) => A | PromiseLike<A>): Promise<A>
  /** This unit's operations, bound to one entity. */
  repository<E extends AnyEntity>(type: EntityType<E>): RepositoryOf<"promise", E>
  /** The methods of an `sqlRepository`, run in this unit. */
  repository<Name extends string, Methods>(repository: SqlRepository<Name, Methods>): SqlMethods<"promise", Methods>
}

/** The options of `orm.unit`. */
export interface UnitOptions<Db = unknown, Select = unknown, Transaction = unknown>
  extends TransactionOptions<Transaction> {
  /** Runs before each commit that has written. What it stages is committed too, and if it throws, nothing is. */
  readonly beforeCommit?: (changes: ReadonlyArray<Change>, uow: PromiseUnit<Db, Select>) => unknown
}

/** Rejects with the very value that was thrown or failed with. */
export const toPromise = <A>(effect: Effect.Effect<A, unknown>): Promise<A> =>
  new Promise((resolve, reject) => runInto(effect, resolve, reject))

function runInto<A>(
  effect: Effect.Effect<A, unknown>,
  resolve: (value: A) => void,
  reject: (error: unknown) => void
): void {
  Effect.runFork(effect).addObserver((exit) =>
    Exit.isSuccess(exit) ? resolve(exit.value) : reject(Cause.squash(exit.cause))
  )
}

function operate<A>(frame: Frame, work: (frame: Frame) => Effect.Effect<A, unknown>): Promise<A> {
  let settle: readonly [(value: A) => void, (error: unknown) => void] | undefined
  const promise = new WatchedPromise<A>((resolve, reject) => {
    settle = [resolve, reject]
  })
  const operation = frame
    .orInner(frameOfCaller(frame))
    .operate(work, callSite(operate), (delivered) => promise.whenHandled(delivered))
  runInto(operation, ...(settle as NonNullable<typeof settle>))
  return promise
}

type PromiseBody<A, Db, Select> = (uow: PromiseUnit<Db, Select>) => A | Promise<A>

const bodyOf =
  <A, Db, Select>(body: PromiseBody<A, Db, Select>, outer: Surroundings | undefined) =>
  (frame: Frame): Effect.Effect<A, unknown> =>
    Effect.tap(
      callInFrame(frame, outer, () => body(handleOf(frame))),
      (result) => finishWork(frame, result, identity)
    )

function handleOf<Db, Select>(frame: Frame): PromiseUnit<Db, Select> {
  frame.handle ??= new PromiseOperations(frame)
  return frame.handle as PromiseUnit<Db, Select>
}

export function currentUnit<Db, Select>(runtime: Runtime): PromiseUnit<Db, Select> {
  const frame = frameAround(({ session }) => session.runtime === runtime)
  if (frame !== undefined && !frame.closed) return handleOf(frame)
  if (frame !== undefined) throw unitClosed()
  throw new UnitClosed({
    message: canTellSurroundings
      ? "orm.current() was called outside a unit. Call it inside orm.unit(...). In an Effect, use the UnitOfWork service."
      : "orm.current() needs AsyncLocalStorage, which this platform lacks. Pass the unit as a parameter."
  })
}

/** Each step runs in the nested unit that asks for it, since the outer one would wait for that to end. */
function iteratorOf<A, E>(frame: Frame, streamIn: (reader: Reader) => Stream.Stream<A, E>): AsyncIterator<A> {
  let caller = frameOfCaller(frame)
  const operate: Frame["operate"] = (...given) => frame.orInner(caller).operate(...given)
  const stream = Stream.provideService(streamIn({ work: frame.work, operate }), CurrentFrame, caller)
  const steps = Stream.toAsyncIterable(stream)[Symbol.asyncIterator]()
  const noted =
    <Given extends ReadonlyArray<unknown>, Result>(step: (...given: Given) => Result) =>
    (...given: Given): Result => {
      caller = frameOfCaller(frame)
      return step.apply(steps, [...given] as never)
    }
  return Object.assign(Object.create(steps), { next: noted(steps.next), return: steps.return && noted(steps.return) })
}

class PromiseOperations<Db, Select> extends Operations<"promise", Db, Select> implements PromiseUnit<Db, Select> {
  constructor(frame: Frame) {
    super({
      effect: (work) => operate(frame, work),
      awaited: (query) => frame.orInner(frameOfCaller(frame)).work.noteAwaited(query),
      // A stream belongs to the nested unit in which it is read, wherever it was made.
      stream: (work) => ({
        [Symbol.asyncIterator]: function iterate() {
          const site = callSite(iterate)
          return iteratorOf(frame, (reader) => Stream.mapError(work(reader), (error) => calledFrom(site, error)))
        }
      })
    })
  }

  nested<A>(body: PromiseBody<A, Db, Select>): Promise<A> {
    const inner = bodyOf(body, surroundings())
    return this.withFunction("nested", body, (frame) => nested(frame, inner))
  }

  afterCommit(callback: () => unknown): Promise<void> {
    const outer = surroundings()
    const call = fromCallback(() => inSurroundings(outer, async () => callback()))
    return this.withFunction("afterCommit", callback, (frame) => frame.runHere((session) => afterCommit(session, call)))
  }

  withDb<A>(use: (db: Db) => A | PromiseLike<A>): Promise<A> {
    const outer = surroundings()
    const borrow = (db: unknown, frame: Frame) => bodyOf(async () => use(db as Db), outer)(frame)
    return this.shell.effect((frame) => lendDb(frame, use, borrow))
  }

  repository<E extends AnyEntity>(type: EntityType<E>): RepositoryOf<"promise", E>
  repository<Name extends string, Methods>(repository: SqlRepository<Name, Methods>): SqlMethods<"promise", Methods>
  repository(subject: EntityType | SqlRepository<string, unknown>): unknown {
    return Predicate.hasProperty(subject, "~methods") ? bindMethods(subject, this.shell) : bindRepository(subject, this)
  }

  private withFunction<A>(name: string, given: unknown, work: (frame: Frame) => Effect.Effect<A, unknown>): Promise<A> {
    return this.shell.effect(
      typeof given === "function"
        ? work
        : () => Effect.fail(new ValidationError({ message: `${name}() takes a function.` }))
    )
  }
}

export function runPromiseUnit<A, Db, Select>(
  runtime: Runtime,
  body: PromiseBody<A, Db, Select>,
  options: UnitOptions<Db, Select> = noOptions
): Promise<A> {
  const { beforeCommit } = options
  const [site, outer] = [callSite(runPromiseUnit), surroundings()]
  const hook: Hook<unknown, never> | undefined =
    beforeCommit &&
    ((frame, changes) => bodyOf<unknown, Db, Select>((uow) => beforeCommit(asChanges(changes), uow), outer)(frame))
  const unit = runUnit(runtime, snapshotOptions(options), hook, bodyOf(body, outer), false)
  return new Promise((resolve, reject) => runInto(unit, resolve, (error) => reject(calledFrom(site, error))))
}
