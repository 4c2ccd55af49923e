import { Cause, Effect, Exit, identity, Predicate, Stream } from "effect"
import { ValidationError } from "../base/errors.ts"
import type { AnyEntity, EntityType } from "../entity/types.ts"
import { CurrentFrame, type Frame } from "../session/frame.ts"
import type { TransactionOptions } from "../session/options.ts"
import type { Runtime } from "../session/runtime.ts"
import type { Hook } from "../unit/commit.ts"
import { afterCommit, nested } from "../unit/commit.ts"
import { finishWork } from "../unit/finish-work.ts"
import { noOptions, runUnit } from "../unit/run-unit.ts"
import { snapshotOptions } from "./arguments.ts"
import { frameOfCaller, inFrame } from "./async-frame.ts"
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
  const operation = frame.orInner(frameOfCaller()).operate(work, (delivered) => promise.whenHandled(delivered))
  runInto(operation, ...(settle as NonNullable<typeof settle>))
  return promise
}

function fromCallback<A>(callback: () => A | Promise<A>): Effect.Effect<A, unknown> {
  return Effect.callback((resume) => {
    new Promise<A>((resolve) => resolve(callback())).then(
      (value) => resume(Effect.succeed(value)),
      (error) => resume(Effect.fail(error))
    )
  })
}

/** How many microtasks must pass with no new operation. An unawaited async function takes a few between two of them. */
const quietTurns = 24

/** Calls the unit's function, and then lets go on whatever it left waiting for an operation that has already answered. */
async function callBody<A>({ work }: Frame, call: () => A | Promise<A>): Promise<A> {
  const result = await call()
  work.phase = "returned"
  for (let quiet = 0, seen = work.started; quiet < quietTurns && seen > 0; seen = work.started) {
    await undefined
    quiet = work.started === seen ? quiet + 1 : 0
  }
  return result
}

type PromiseBody<A, Db, Select> = (uow: PromiseUnit<Db, Select>) => A | Promise<A>

const bodyOf =
  <A, Db, Select>(body: PromiseBody<A, Db, Select>) =>
  (frame: Frame): Effect.Effect<A, unknown> => {
    const call = () => callBody(frame, () => body(new PromiseOperations<Db, Select>(frame)))
    const returned = fromCallback(frame.parent === undefined ? call : () => inFrame(frame, call))
    return Effect.tap(returned, () => finishWork(frame, identity))
  }

class PromiseOperations<Db, Select> extends Operations<"promise", Db, Select> implements PromiseUnit<Db, Select> {
  constructor(frame: Frame) {
    super({
      effect: (work) => operate(frame, work),
      awaited: (query) => frame.orInner(frameOfCaller()).work.noteAwaited(query),
      // A stream belongs to the nested unit in which it is read, wherever it was made.
      stream: (work) => ({
        [Symbol.asyncIterator]: () =>
          Stream.toAsyncIterable(Stream.provideService(work(frame), CurrentFrame, frameOfCaller()))[
            Symbol.asyncIterator
          ]()
      })
    })
  }

  nested<A>(body: PromiseBody<A, Db, Select>): Promise<A> {
    return this.withFunction("nested", body, (frame) => nested(frame, bodyOf(body)))
  }

  afterCommit(callback: () => unknown): Promise<void> {
    return this.withFunction("afterCommit", callback, (frame) =>
      frame.runHere((session) => afterCommit(session, fromCallback(callback)))
    )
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
  const hook: Hook<unknown, never> | undefined =
    beforeCommit &&
    ((frame, changes) => bodyOf<unknown, Db, Select>((uow) => beforeCommit(asChanges(changes), uow))(frame))
  return toPromise(runUnit(runtime, snapshotOptions(options), hook, bodyOf(body), false))
}
