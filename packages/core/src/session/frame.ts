import * as Cause from "effect/Cause"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Semaphore from "effect/Semaphore"
import { type CallSite, calledFrom } from "../base/call-site.ts"
import { UnitClosed } from "../base/errors.ts"
import { catchThrown, type Work } from "../base/failure.ts"
import { InFlight } from "./in-flight.ts"
import { type Session, unitClosed } from "./session.ts"

/** The nested unit or hook that a fiber runs in. */
export const CurrentFrame = Context.Reference<Frame | undefined>("rowbound/CurrentFrame", {
  defaultValue: () => undefined
})

/** Is given the function to call when the failure reaches a handler. */
export type OnRefusal = (delivered: () => void) => void

/** What a stream needs of its unit. Each of its steps is an operation of its own. */
export type Reader = Pick<Frame, "work" | "operate">

const startedTooLate = (): UnitClosed =>
  new UnitClosed({
    message: "Work was started after the unit's function had returned, so nothing is stored. Await all of it."
  })

/**
 * A unit, a nested unit, a before-commit hook or a `withDb`. Its operations run one at a time, in the order in which they were
 * called. An inner frame holds the outer one's lock throughout, so no sibling's work can land in its savepoint.
 */
export class Frame {
  private readonly lock = Semaphore.makeUnsafe(1)
  readonly work = new InFlight()
  /** Wraps each of its operations. */
  around: (<A>(session: Session, work: (session: Session) => Work<A>) => Work<A>) | undefined
  /** What the promise API gives the user for this frame. */
  handle: object | undefined
  private ended = false

  constructor(
    readonly session: Session,
    readonly parent: Frame | undefined,
    /** Set for a nested unit. */
    readonly savepoint?: string
  ) {
    session.innermost = this
    session.hasNested ||= parent !== undefined
  }

  get closed(): boolean {
    return this.ended || (this.parent?.closed ?? false)
  }

  close(): void {
    this.ended = true
  }

  /** Waits for the running operation, even when the frame is closed. */
  exclusively<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return this.lock.withPermit(effect)
  }

  /** Work that uses this frame's handle from inside a nested unit belongs to that one, and would otherwise wait for ever. */
  orInner(caller: Frame | undefined): Frame {
    return caller?.isInside(this) ? caller : this
  }

  /**
   * Runs one of the user's operations, which the frame then waits for. A failure counts as seen by its caller, unless
   * `onRefusal` is there to find that out.
   */
  operate<A, E, R>(
    use: (frame: Frame) => Effect.Effect<A, E, R>,
    site?: CallSite,
    onRefusal?: OnRefusal
  ): Effect.Effect<A, E | UnitClosed, R> {
    return Effect.withFiber((fiber) => {
      const frame = this.session.hasNested ? this.orInner(fiber.getRef(CurrentFrame)) : this
      let turn: number | undefined
      const started = Effect.suspend((): Effect.Effect<A, E | UnitClosed, R> => {
        turn = frame.work.start()
        return frame.work.phase === "sealed" ? Effect.fail(unitClosed()) : use(frame)
      })
      return Effect.onExit(started, (exit) => {
        if (Exit.isFailure(exit) && !Cause.hasInterruptsOnly(exit.cause))
          frame.report(calledFrom(site, Cause.squash(exit.cause)), turn ?? 0, onRefusal)
        if (turn !== undefined) frame.work.end()
        return Effect.void
      })
    })
  }

  runHere<A>(work: (session: Session) => Work<A>): Work<A> {
    return this.closed ? Effect.fail(unitClosed()) : this.exclusively(this.checked(work))
  }

  /** An operation for which the lock is already held. */
  checked<A>(work: (session: Session) => Work<A>): Work<A> {
    const { session } = this
    return catchThrown(
      Effect.suspend(() => {
        if (this.closed) throw unitClosed()
        if (this.work.phase === "sealed" && this.work.lost !== undefined) throw startedTooLate()
        session.checkAlive()
        session.map.trim()
        return this.around === undefined ? work(session) : this.around(session, work)
      })
    )
  }

  private report(error: unknown, turn: number, onRefusal: OnRefusal | undefined): void {
    const { work } = this
    if (this.closed) {
      // What comes too late for a nested unit that succeeded is missing from the outer one.
      if (work.phase === "sealed") this.parent?.report(error, this.parent.work.started, onRefusal)
      return
    }
    const refusal = work.refuse(error, turn)
    if (onRefusal === undefined) work.deliver(refusal)
    else onRefusal(() => work.deliver(refusal))
  }

  private isInside(outer: Frame): boolean {
    return this.parent !== undefined && (this.parent === outer || this.parent.isInside(outer))
  }
}
