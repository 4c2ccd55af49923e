import * as Effect from "effect/Effect"
import * as Predicate from "effect/Predicate"
import { TransactionAborted, ValidationError } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import type { Frame } from "../session/frame.ts"
import type { AwaitedQuery, InFlight } from "../session/in-flight.ts"
import type { Session } from "../session/session.ts"
import { lastFlush } from "./commit-alone.ts"

const neverRun = (): ValidationError =>
  new ValidationError({
    message:
      "A query that may write was awaited, but never sent, so nothing is stored. End it with execute(), or ask for its rows."
  })

/** For where an operation's own error would not fit the declared types. */
export const abortedBy = (cause: unknown): TransactionAborted =>
  new TransactionAborted({
    cause,
    retryable: Predicate.hasProperty(cause, "retryable") && cause.retryable === true,
    message: `An operation that was not awaited failed${Predicate.hasProperty(cause, "_tag") ? ` (${cause._tag})` : ""}, so nothing is stored. Await each one.`
  })

/**
 * After a unit's function has returned: waits for all that it started, and for all that this starts in turn. It fails if
 * any of that is lost, with the error that `failureOf` makes of the reason.
 */
export function finishWork<E>(
  frame: Frame,
  result: unknown,
  failureOf: (reason: unknown) => E
): Effect.Effect<void, E | Failure> {
  const { work, session } = frame
  const again = (): Effect.Effect<void, E | Failure> => finishWork(frame, result, failureOf)
  if (session.phase === "done") return Effect.void
  work.phase = "returned"
  // Whoever waits for the last operation needs a turn of the event loop to start the next.
  if (work.running > 0) return Effect.flatMap(Effect.andThen(work.idle, Effect.yieldNow), again)
  if (work.lost !== undefined) return Effect.fail(failureOf(work.lost.error))
  if ([...(work.awaited ?? [])].some(({ wasRun }) => !wasRun))
    return Effect.flatMap(
      frame.runHere(() => checkAwaited(session, work)),
      again
    )
  if (session.staging.isEmpty) {
    work.phase = "sealed"
    return Effect.void
  }
  return Effect.flatMap(
    frame.runHere(() => lastFlush(frame, result)),
    again
  )
}

/** Fails if a write among the awaited queries was never sent. */
export function checkAwaited(session: Session, work: InFlight): Work<void> {
  const unsent = [...(work.awaited ?? [])].filter(({ wasRun }) => !wasRun)
  work.awaited = undefined
  const check = (query: AwaitedQuery): Work<void> =>
    Effect.flatMap(query.mayWrite(session), (writes) => (writes ? Effect.fail(neverRun()) : Effect.void))
  return Effect.forEach(unsent, check, { discard: true })
}
