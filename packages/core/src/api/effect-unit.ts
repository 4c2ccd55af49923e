import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { calledFrom, callSite } from "../base/call-site.ts"
import { checkSameCopy } from "../base/copies.ts"
import type { FlushError, TransactionAborted, UnitClosed } from "../base/errors.ts"
import { type Aborted, type CommitError, type DatabaseError, ValidationError } from "../base/errors.ts"
import type { Failure } from "../base/failure.ts"
import type { AnyEntity, EntityType } from "../entity/types.ts"
import { CurrentFrame, type Frame } from "../session/frame.ts"
import type { TransactionOptions, VerifyOptions } from "../session/options.ts"
import type { Runtime } from "../session/runtime.ts"
import { afterCommit, nested } from "../unit/commit.ts"
import { abortedBy, finishWork } from "../unit/finish-work.ts"
import { lendDb } from "../unit/lend-db.ts"
import { noOptions, runUnit } from "../unit/run-unit.ts"
import { verifyEntities } from "../unit/verify.ts"
import { snapshotOptions } from "./arguments.ts"
import { callInFrame } from "./callback.ts"
import type { Change } from "./data-types.ts"
import type { ExpandError } from "./error-types.ts"
import type { Expanded, Expansion, OnlyRelations } from "./expansion-types.ts"
import { Operations } from "./operations.ts"
import { Rowbound } from "./service.ts"
import type { CheckedShape, Expandable, Shape, Shaped, WithOptions } from "./shape-types.ts"
import type { Shell } from "./shell.ts"
import { operation } from "./shell.ts"
import { asChanges } from "./typed.ts"
import type { EffectUnit } from "./unit.ts"
import { UnitOfWork } from "./unit.ts"

/** A unit that an after-commit callback starts is a new one. Any other under an ended unit is a straggler, and is refused. */
const InCallbackOf = Context.Reference<Frame | undefined>("rowbound/InCallbackOf", { defaultValue: () => undefined })

/** The one place where an operation's Effect gets the error type that `Unit` declares for it. */
const declared = <A, E, R>(effect: Effect.Effect<A, unknown, R>): Effect.Effect<A, E, R> =>
  effect as Effect.Effect<A, E, R>

const declaredStream = <A, E, R>(stream: Stream.Stream<A, unknown, R>): Stream.Stream<A, E, R> =>
  stream as Stream.Stream<A, E, R>

class EffectOperations extends Operations<"effect"> implements EffectUnit {
  constructor(readonly frame: Frame) {
    super({
      effect: function effect(work) {
        return declared(frame.operate(work, callSite(effect)))
      },
      stream: (work) => declaredStream(work(frame)),
      awaited: (query) => frame.work.noteAwaited(query)
    })
  }

  afterCommit<R>(
    effect: Effect.Effect<unknown, unknown, R>
  ): Effect.Effect<void, UnitClosed | ValidationError | TransactionAborted, R> {
    return Effect.contextWith((context: Context.Context<R>) => {
      const callback = Effect.provideContext(effect, Context.add(context, InCallbackOf, currentFrameIn(context)))
      return operation<"effect", void, UnitClosed | ValidationError | TransactionAborted>(this.shell, (session) =>
        afterCommit(session, callback)
      )
    })
  }
}

function frameOf(uow: EffectUnit): Frame {
  const { frame } = uow as EffectOperations
  checkSameCopy(frame.session.runtime, "the unit")
  return frame
}

function currentFrameIn(context: Context.Context<never>): Frame | undefined {
  const uow = Context.getOrUndefined(context, UnitOfWork)
  return uow && frameOf(uow)
}

const currentFrame = Effect.map(UnitOfWork, frameOf)

/** Gives Effects that find their unit when they run. */
export const contextualShell: Shell<"service"> = {
  effect: function effect(work) {
    const site = callSite(effect)
    return declared(Effect.flatMap(currentFrame, (frame) => frame.operate(work, site)))
  },
  stream: (work) => declaredStream(Stream.unwrap(Effect.map(currentFrame, work)))
}

export function withDb<Db, A>(
  use: (db: Db) => A | PromiseLike<A>
): Effect.Effect<A, FlushError | Cause.UnknownError, UnitOfWork> {
  const borrow = (db: unknown, frame: Frame) =>
    Effect.tap(
      Effect.mapError(
        callInFrame(frame, undefined, async () => use(db as Db)),
        (cause) => new Cause.UnknownError(cause, "The function given to withDb failed.")
      ),
      (result) => finishWork(frame, result, abortedBy)
    )
  return contextualShell.effect((frame) => lendDb(frame, use, borrow))
}

export const contextual: Operations<"service"> = new Operations(contextualShell)

function within<A, E, R>(
  frame: Frame,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E | Failure, Exclude<R, UnitOfWork>> {
  const provided = Effect.provideService(effect, UnitOfWork, new EffectOperations(frame))
  const returned = frame.parent === undefined ? provided : Effect.provideService(provided, CurrentFrame, frame)
  return Effect.tap(returned, (result) => {
    frame.work.phase = "returned"
    // A fiber that was forked last has not started yet. It must get its turn before anything is committed without it.
    return Effect.flatMap(Effect.yieldNow, () => finishWork(frame, result, abortedBy))
  })
}

function runtimeIn(context: Context.Context<never>): Runtime {
  const runtime = Context.getUnsafe(context, Rowbound)["~rowbound"]
  checkSameCopy(runtime, "the Layer")
  return runtime as Runtime
}

/** The options of `unitOfWork`. */
export interface UnitOfWorkOptions<E = never, R = never> extends TransactionOptions {
  /** Starts a unit with its own transaction even inside another, or in a fiber that outlives that one. */
  readonly independent?: boolean
  /** Runs before each commit that has written, inside the unit. What it stages is committed too, and its failure vetoes. */
  readonly beforeCommit?: (changes: ReadonlyArray<Change>) => Effect.Effect<unknown, E, R>
}

/**
 * Runs an effect as a unit of work: it commits on success, and rolls back on failure or interruption. Inside another
 * unit it is a savepoint.
 *
 * @example
 * ```ts
 * import * as Effect from "effect/Effect"
 * import { UnitOfWork, unitOfWork } from "rowbound"
 *
 * const purge = Effect.gen(function* () {
 *   const uow = yield* UnitOfWork
 *   return yield* uow.sql("delete from book where stock = 0").execute()
 * }).pipe(unitOfWork.with({ retry: true }))
 * ```
 */
export const unitOfWork: {
  <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | CommitError, Exclude<R, UnitOfWork> | Rowbound>
  /** The same, with options. */
  with<HookError = never, HookServices = never>(
    options: UnitOfWorkOptions<HookError, HookServices>
  ): <A, E, R>(
    effect: Effect.Effect<A, E, R>
  ) => Effect.Effect<A, E | HookError | CommitError | Aborted, Exclude<R | HookServices, UnitOfWork> | Rowbound>
} = Object.assign((effect: AnyEffect) => run(effect, noOptions), {
  with: (options: UnitOfWorkOptions<unknown, unknown>) => {
    const given = snapshotOptions(options)
    return (effect: AnyEffect) => run(effect, given)
  }
}) as never

type AnyEffect = Effect.Effect<unknown, unknown, unknown>

function run(effect: AnyEffect, options: UnitOfWorkOptions<unknown, unknown>): unknown {
  const site = callSite(run)
  return Effect.withFiber(({ context }) => {
    const runtime = runtimeIn(context)
    const body = (frame: Frame) => within(frame, effect)
    const outer = currentFrameIn(context)
    const { beforeCommit, independent, ...rest } = options
    if (
      outer === undefined ||
      independent ||
      outer.session.runtime !== runtime ||
      Context.get(context, InCallbackOf) === outer
    ) {
      const unit = runUnit(
        runtime,
        options === noOptions ? options : rest,
        beforeCommit && ((frame, changes) => within(frame, beforeCommit(asChanges(changes)))),
        body
      )
      return Effect.mapError(unit, (error) => calledFrom(site, error))
    }
    // Only the whole unit can run again, so `retry` is left to it. To ignore any other option would break a promise.
    const unmet = Object.entries({ ...rest, beforeCommit }).find(
      ([name, value]) => name !== "retry" && value !== undefined
    )?.[0]
    if (unmet === undefined) return outer.operate((frame) => nested(frame, body), site)
    return Effect.fail(
      new ValidationError({
        field: unmet,
        message: `A nested unit cannot have \`${unmet}\`. Give it to the outermost unit.`
      })
    )
  })
}

/** Loads a tree of relations, and picks fields, filters, orders or limits the rows of each. */
export function expand<G extends Expandable, const X extends Shape<G>>(
  given: G,
  relations: X & WithOptions<G, X>
): Effect.Effect<Shaped<G, X>, ExpandError, UnitOfWork>
/** Loads a tree of relations through the current unit, with one statement for each relation. */
export function expand<E extends AnyEntity, const X extends Expansion<E>>(
  entities: ReadonlyArray<E>,
  relations: X & OnlyRelations<E, X>
): Effect.Effect<Array<Expanded<E, X>>, ExpandError, UnitOfWork>
export function expand<E extends AnyEntity, const X extends Expansion<E>>(
  entity: E,
  relations: X & OnlyRelations<E, X>
): Effect.Effect<Expanded<E, X>, ExpandError, UnitOfWork>
/** The compiler reports the error of the last signature, and this one names the mistake. */
export function expand<G extends Expandable, const X>(
  given: G,
  relations: CheckedShape<G, X>
): Effect.Effect<Shaped<G, X>, ExpandError, UnitOfWork>
export function expand(given: AnyEntity | ReadonlyArray<AnyEntity>, relations: object): unknown {
  return contextual.expand(given as AnyEntity, relations)
}

/** Compares entities with the live catalog, and fails with a `SchemaMismatch` that lists every problem. */
export const verify: {
  /** For the tables that a unit with these options would reach. */
  (
    types: ReadonlyArray<EntityType>,
    options: VerifyOptions
  ): Effect.Effect<void, DatabaseError | ValidationError, Rowbound>
  // Last, because that is the signature which `pipe(entities, verify)` takes.
  (types: ReadonlyArray<EntityType>): Effect.Effect<void, DatabaseError, Rowbound>
} = (types: ReadonlyArray<EntityType>, options?: VerifyOptions) =>
  Effect.withFiber(
    ({ context }) => verifyEntities(runtimeIn(context), types, options) as Effect.Effect<void, DatabaseError>
  )
