// Hands the host's `db` to the user's own code. Nothing tells what that code writes, so the unit flushes before it, and
// trusts no row after it.

import * as Effect from "effect/Effect"
import { checkArgument } from "../base/checks.ts"
import { UnitClosed } from "../base/errors.ts"
import type { Failure } from "../base/failure.ts"
import { flush } from "../flush/flush.ts"
import { Frame } from "../session/frame.ts"
import { type Session, unitClosed } from "../session/session.ts"
import { flushBeforeStaging } from "../writing/stage.ts"

/** Is given the frame to which the unit's operations belong while it runs. */
export type Borrower<A, E> = (db: unknown, frame: Frame) => Effect.Effect<A, E>

/** The code may use the unit between its own statements, and each of the two must see what the other wrote. */
const inTurn: NonNullable<Frame["around"]> = (session, work) => {
  session.noteUnknownWrite()
  return Effect.tap(work(session), () => (session.innermost.closed ? Effect.void : flushBeforeStaging(session)))
}

export function lendDb<A, E>(outer: Frame, given: unknown, borrow: Borrower<A, E>): Effect.Effect<A, E | Failure> {
  const { session } = outer
  const opened = outer.checked((it: Session) => {
    checkArgument("withDb", "a function", typeof given === "function")
    return Effect.flatMap(flush(it), () => it.ready("transaction"))
  })
  const lent = Effect.flatMap(opened, (store) => {
    const frame = new Frame(session, outer)
    frame.around = inTurn
    const db = store.lend(() => {
      if (frame.closed) throw new UnitClosed({ message: "withDb has ended. Await all work on its `db` inside it." })
    })
    session.noteUnknownWrite()
    // If the code fails, some of its statements may have been sent.
    return Effect.onExit(session.atomically(borrow(db, frame)), () =>
      Effect.sync(() => {
        frame.close()
        session.innermost = outer
        session.noteUnknownWrite()
      })
    )
  })
  if (outer.closed) return Effect.fail(unitClosed())
  const whole = outer.exclusively(lent)
  // As for a nested unit.
  return outer.work.isGathering ? Effect.andThen(Effect.yieldNow, whole) : whole
}
