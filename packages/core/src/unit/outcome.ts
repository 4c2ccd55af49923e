// What follows from a commit's answer, or from the lack of one.

import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { CommitUnknown, ConnectionError, QueryError, Timeout } from "../base/errors.ts"
import type { Failure } from "../base/failure.ts"
import { resultCacheOf } from "../queries/result-cache.ts"
import type { Session } from "../session/session.ts"
import type { Level } from "../tracking/level.ts"
import { undo } from "./changes.ts"

/** How long a stopped unit waits for the server. A healthy one has answered by then, and released the locks. */
export const stopGrace = "250 millis"

export const commitUnknown = (reason: string, failure?: ConnectionError | QueryError | Timeout): CommitUnknown =>
  new CommitUnknown({
    code: failure?.code,
    retryable: false,
    original: failure?.original ?? (() => undefined),
    message: `${reason}, so it is not known whether the changes are stored. They are all there or all absent: check before you repeat them.`
  })

export function succeeded(session: Session, isLast: boolean): void {
  const { level } = session
  session.phase = isLast ? "done" : "working"
  level.mark.state = session.connection.isJoined ? "handed over" : "committed"
  if (!isLast) session.level = level.successor()
  session.dueCallbacks = level.wrote ? invalidateCaches(session, level).concat(level.afterCommit) : level.afterCommit
  session.hasCommitted ||= level.wrote
  // A deferred trigger runs at the commit.
  if (!isLast && level.wroteElsewhere) {
    session.map.markAllStale()
    if (session.map.sideEffects.flushAt > 0) session.map.sideEffects.flushAt = session.map.tick()
  }
}

/** For writes that are or may be stored. The host's cache can be remote, so its part is a callback. */
function invalidateCaches({ runtime }: Session, level: Level): Level["afterCommit"] {
  resultCacheOf(runtime).noteCommit(
    level.wroteElsewhere ? "all" : new Set([...level.tables.values()].map(({ rootName }) => rootName))
  )
  const { committed } = runtime.store
  return committed === undefined ? [] : [Effect.promise(() => committed([...level.tables.values()]))]
}

/** Only an answer from the server proves that it did not commit. */
export const isUnanswered = (failure: Failure): failure is ConnectionError | QueryError | Timeout =>
  failure instanceof ConnectionError ||
  ((failure instanceof QueryError || failure instanceof Timeout) && failure.code === undefined)

/** Gives the error to report. */
export function failed(session: Session, failure: Failure): Failure {
  const { level, connection } = session
  const isUnknown = isUnanswered(failure) && !connection.isJoined
  const reported = isUnknown ? commitUnknown("The connection failed during the commit", failure) : failure
  if (reported instanceof CommitUnknown) {
    session.hasCommitted = true
    session.dueCallbacks = invalidateCaches(session, level)
  }
  session.phase = "working"
  undo(session, level)
  session.level = level.successor()
  session.level.doom = { cause: reported }
  return reported
}

/** The data is stored, so the unit must still report success. */
const logCallbackFailure = (cause: Cause.Cause<unknown>): Effect.Effect<void> =>
  Effect.logError("An after-commit callback failed", cause)

export function runCallbacks(session: Session): Effect.Effect<void> {
  const callbacks = session.dueCallbacks
  if (callbacks.length === 0) return Effect.void
  session.dueCallbacks = []
  return Effect.forEach(callbacks, (it) => Effect.catchCause(it, logCallbackFailure), { discard: true })
}
