import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { ValidationError } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import { raw } from "../base/template.ts"
import { savepointName } from "../connection/connection.ts"
import { ignore } from "../connection/transaction.ts"
import { flush } from "../flush/flush.ts"
import { withStoredCopies } from "../reading/stored-copies.ts"
import { Frame } from "../session/frame.ts"
import { type Session, unitClosed } from "../session/session.ts"
import type { Level } from "../tracking/level.ts"
import type { NetChange } from "./changes.ts"
import { changesOf, undo } from "./changes.ts"
import { abortedBy, checkAwaited } from "./finish-work.ts"
import { failed, runCallbacks, succeeded } from "./outcome.ts"

/** A user's code, run with the frame as its unit. */
export type Body<A, E, R> = (frame: Frame) => Effect.Effect<A, E, R>

export type Hook<E, R> = (frame: Frame, changes: ReadonlyArray<NetChange>) => Effect.Effect<unknown, E, R>

const notInside = (operation: string): Work<never> =>
  Effect.fail(
    new ValidationError({
      message: `${operation} cannot be called here. Return or fail, and the enclosing unit decides.`
    })
  )

/** With `last`, the unit ends, and that gets what is stored in place of its staged copies. */
export function commit<E, R>(
  frame: Frame,
  hook: Hook<E, R> | undefined,
  last?: { result: unknown }
): Effect.Effect<void, E | Failure, R> {
  if (frame.parent !== undefined) return notInside("commit()")
  const isLast = last !== undefined
  if (isLast && frame.session.phase === "done") return readResult(frame.session, last)
  const flushed = frame.checked((session) => {
    const { lost } = frame.work
    if (lost !== undefined) return session.atomically(Effect.fail(abortedBy(lost.error)))
    if (frame.work.awaited === undefined) return flush(session)
    return Effect.andThen(session.atomically(checkAwaited(session, frame.work)), () => flush(session))
  })
  const hooked = hook === undefined ? flushed : Effect.andThen(flushed, runHook(frame, hook))
  const written =
    isLast && frame.session.map.hasStagedCopies
      ? Effect.andThen(
          hooked,
          frame.checked((session) => readResult(session, last))
        )
      : hooked
  // From COMMIT on, nothing may come between the outcome and its callbacks. Those run unlocked, free to use the unit.
  return Effect.onExit(frame.exclusively(Effect.flatMap(written, () => finish(frame, isLast))), () =>
    runCallbacks(frame.session)
  )
}

const readResult = (session: Session, last: { result: unknown }): Work<void> =>
  Effect.map(withStoredCopies(session, last.result), (result) => {
    last.result = result
  })

function runHook<E, R>(frame: Frame, hook: Hook<E, R>): Effect.Effect<unknown, E | Failure, R> {
  const { session } = frame
  return Effect.suspend(() => {
    const { level } = session
    if (!level.wrote) return Effect.void
    const inner = new Frame(session, frame)
    const work = Effect.andThen(hook(inner, changesOf(session)), inner.exclusively(inner.checked(flush)))
    return Effect.onExit(work, (exit) =>
      Effect.sync(() => {
        inner.close()
        session.innermost = frame
        if (exit._tag === "Failure") level.doom ??= { cause: Cause.squash(exit.cause) }
      })
    )
  })
}

function finish(frame: Frame, isLast: boolean): Work<void> {
  const { session } = frame
  const { connection } = session
  const { entering } = session
  if (entering !== undefined) {
    session.entering = undefined
    const sent = Effect.andThen(
      Effect.promise(() => entering.catch(ignore)),
      Effect.yieldNow
    )
    return Effect.flatMap(sent, () => finish(frame, isLast))
  }
  // A read whose caller was interrupted may still fail, and doom the transaction.
  const idle = connection.isOpen ? connection.idle : undefined
  if (idle !== undefined) return Effect.flatMap(idle, () => finish(frame, isLast))
  return Effect.uninterruptible(
    frame.checked(() => {
      if (isLast) frame.close()
      session.phase = "committing"
      return Effect.matchEffect(connection.commit(), {
        onSuccess: () => Effect.succeed(succeeded(session, isLast)),
        onFailure: (failure) => Effect.fail(failed(session, failure))
      })
    })
  )
}

/** Discards the frame's work so far, and leaves it usable. */
export function rollback(frame: Frame): Work<void> {
  const { session, parent, savepoint } = frame
  if (parent !== undefined && savepoint === undefined) return notInside("rollback()")
  const work = Effect.suspend(() => {
    if (frame.closed) return Effect.fail(unitClosed())
    const { level, connection } = session
    undo(session, level)
    frame.work.forget()
    session.level = level.successor()
    return savepoint === undefined
      ? connection.rollBack()
      : connection.rollBackTo(savepoint, false, level.parent as Level)
  })
  return Effect.asVoid(frame.exclusively(Effect.uninterruptible(work)))
}

/** Ends a unit that failed. It waits for nothing: work that is still running finds the unit closed. */
export function abandon(frame: Frame): Effect.Effect<unknown> {
  const { session } = frame
  frame.close()
  if (session.phase !== "working") return Effect.void
  for (const level of session.level.lineage) level.mark.state = "undone"
  return session.connection.rollBack()
}

export function nested<A, E, R>(outer: Frame, body: Body<A, E, R>): Effect.Effect<A, E | Failure, R> {
  const { session } = outer
  const name = savepointName()
  const opened = outer.checked(() =>
    Effect.flatMap(flush(session), () => session.send(raw(session.dialect.transactions.savepoint(name)), "transaction"))
  )
  const inside = Effect.suspend(() => {
    const parent = session.level
    const frame = new Frame(session, outer, name)
    session.level = parent.inner()
    const leave = (): void => {
      frame.close()
      session.level = parent
      session.innermost = outer
    }
    const release = (result: A): Work<A> =>
      frame.runHere(
        Effect.fnUntraced(function* () {
          yield* flush(session)
          const stored = yield* withStoredCopies(session, result)
          yield* session.send(raw(session.dialect.transactions.release(name)), "transaction")
          parent.absorb(session.level)
          leave()
          return stored
        })
      )
    const discard = Effect.suspend(() => {
      if (session.level === parent) return Effect.void
      undo(session, session.level)
      leave()
      return session.connection.rollBackTo(name, true, parent)
    })
    return Effect.onError(
      Effect.flatMap(
        Effect.suspend(() => body(frame)),
        release
      ),
      () => {
        frame.close()
        return frame.exclusively(discard)
      }
    )
  })
  if (outer.closed) return Effect.fail(unitClosed())
  const whole = outer.exclusively(Effect.andThen(opened, inside))
  // The body may wait for a load that was asked for before, which must then have the lock first.
  return outer.work.isGathering ? Effect.andThen(Effect.yieldNow, whole) : whole
}

export function afterCommit(session: Session, callback: Effect.Effect<unknown, unknown>): Work<void> {
  if (session.connection.isJoined) {
    throw new ValidationError({
      message: "A unit that joins your transaction cannot see it commit. Run the callback after your own commit."
    })
  }
  session.level.afterCommit.push(callback)
  return Effect.void
}
