// A unit's life: run, commit, nest, retry and deadline. A unit reports success only if the database committed all of it,
// and never runs again once something may be stored.

import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Schedule from "effect/Schedule"
import {
  Aborted,
  Deadlock,
  SerializationFailure,
  Timeout,
  TransactionAborted,
  VersionConflict
} from "../base/errors.ts"
import { catchThrown, type Failure } from "../base/failure.ts"
import { isTraced } from "../connection/observe.ts"
import { Frame } from "../session/frame.ts"
import { checkTransactionOptions, type TransactionOptions } from "../session/options.ts"
import type { Runtime } from "../session/runtime.ts"
import { Session } from "../session/session.ts"
import { abandon, type Body, commit, type Hook } from "./commit.ts"
import { commitUnknown, runCallbacks, stopGrace } from "./outcome.ts"

/** The attempt that is under way. */
interface Progress {
  session: Session | undefined
}

export const noOptions: TransactionOptions = {}

/** Runs `body` as one unit of work: commits if it succeeds, and rolls back if it does not. */
export function runUnit<A, E, R, HookError, HookServices>(
  runtime: Runtime,
  options: TransactionOptions,
  hook: Hook<HookError, HookServices> | undefined,
  body: Body<A, E, R>,
  interruptible = true
): Effect.Effect<A, E | HookError | Failure, R | HookServices> {
  return Effect.withFiber((fiber) => {
    const progress: Progress = { session: undefined }
    const start = (): Frame => {
      progress.session = new Session(
        runtime,
        options,
        hook as Hook<unknown, never> | undefined,
        interruptible || options.signal !== undefined || options.timeout !== undefined
      )
      return new Frame(progress.session, undefined)
    }
    const attempt = Effect.flatMap(catchThrown(Effect.sync(start)), (frame) =>
      Effect.onExit(
        Effect.flatMap(
          Effect.suspend(() => body(frame)),
          (result) => {
            const last = { result }
            return Effect.map(commit(frame, hook, last), () => last.result)
          }
        ),
        // The last flush may have been the commit.
        (exit) => Effect.andThen(Exit.isSuccess(exit) ? Effect.void : abandon(frame), () => runCallbacks(frame.session))
      )
    )
    const traced = isTraced(fiber) ? Effect.withSpan(attempt, "rowbound.unit", { captureStackTrace: false }) : attempt
    if (options === noOptions) return traced
    const checked = catchThrown(Effect.sync(() => checkTransactionOptions(options, runtime.dialect)))
    return Effect.flatMap(checked, () => withDeadline(options, progress, withRetry(options, progress, traced)))
  })
}

const backoff = Schedule.jittered(
  Schedule.modifyDelay(Schedule.exponential("10 millis"), ({ duration }) =>
    Effect.succeed(Math.min(Duration.toMillis(duration), 1_000))
  )
)

function isTransient(error: unknown, isJoined: boolean): boolean {
  if (error instanceof TransactionAborted) return isTransient(error.cause, isJoined)
  if (error instanceof VersionConflict) return error.retryable
  // Inside the user's transaction, the snapshot and the locks would still be the same.
  return !isJoined && (error instanceof Deadlock || error instanceof SerializationFailure)
}

function withRetry<A, E, R>(
  { retry = false }: TransactionOptions,
  progress: Progress,
  attempt: Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> {
  if (retry === false) return attempt
  const schedule = Schedule.isSchedule(retry)
    ? (retry as Schedule.Schedule<unknown, unknown>)
    : Schedule.while(backoff, ({ attempt }) => attempt <= (retry === true ? 5 : retry))
  const mayRetry = (error: unknown): boolean =>
    progress.session?.hasCommitted === false && isTransient(error, progress.session.connection.isJoined)
  return Effect.retryOrElse(
    attempt,
    Schedule.while(schedule, ({ input }) => mayRetry(input)),
    (error: E) => Effect.fail(error)
  )
}

const aborted = (signal: AbortSignal): Aborted =>
  new Aborted({
    cause: signal.reason,
    message: "The unit was aborted by its signal. Its open transaction was rolled back."
  })

function awaitStopped(fiber: Fiber.Fiber<unknown, unknown>, { session }: Progress): Effect.Effect<unknown> {
  return Effect.timeoutOrElse(Fiber.await(fiber), {
    duration: stopGrace,
    orElse: () => {
      session?.connection.stopWaiting()
      return Fiber.await(fiber)
    }
  })
}

/** Unlike a plain interruption, this can tell the caller whether the stop came too late to prevent the commit. */
function withDeadline<A, E, R>(
  { signal, timeout }: TransactionOptions,
  progress: Progress,
  unit: Effect.Effect<A, E, R>
): Effect.Effect<A, E | Failure, R> {
  if (signal?.aborted) return Effect.fail(aborted(signal))
  const stops: Array<Effect.Effect<Failure>> = []
  if (signal !== undefined) {
    stops.push(
      Effect.callback((resume) => {
        const stop = () => resume(Effect.succeed(aborted(signal)))
        if (signal.aborted) stop()
        signal.addEventListener("abort", stop, { once: true })
        return Effect.sync(() => signal.removeEventListener("abort", stop))
      })
    )
  }
  if (timeout !== undefined) {
    const message = "The unit ran past its timeout. Its open transaction was rolled back."
    stops.push(
      Effect.map(
        Effect.sleep(timeout),
        () => new Timeout({ waitingFor: "unit", retryable: true, original: () => undefined, message })
      )
    )
  }
  if (stops.length === 0) return unit
  return Effect.acquireUseRelease(
    Effect.forkDetach(unit),
    (fiber) =>
      Effect.flatMap(
        Effect.raceAllFirst([Effect.as(Fiber.await(fiber), undefined), ...stops]),
        (stop): Effect.Effect<A, E | Failure> => {
          const phase = progress.session?.phase
          if (stop === undefined || phase === "done" || fiber.pollUnsafe() !== undefined) return Fiber.join(fiber)
          fiber.interruptUnsafe()
          if (phase === "committing") return Effect.fail(commitUnknown("The unit was stopped during its commit"))
          return Effect.andThen(awaitStopped(fiber, progress), Effect.fail(stop))
        }
      ),
    (fiber, exit) => (Exit.hasInterrupts(exit) ? Fiber.interrupt(fiber) : Effect.void)
  )
}
