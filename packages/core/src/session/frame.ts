import { Context, Effect, Semaphore } from "effect"
import { catchThrown, type Work } from "../base/failure.ts"
import { type Session, unitClosed } from "./session.ts"

/** The nested unit or hook that a fiber runs in. */
export const CurrentFrame = Context.Reference<Frame | undefined>("rowbound/CurrentFrame", {
  defaultValue: () => undefined
})

/**
 * A unit, a nested unit or a before-commit hook. Its operations run one at a time, in the order in which they were
 * called. An inner frame holds the outer one's lock throughout, so no sibling's work can land in its savepoint.
 */
export class Frame {
  private readonly lock = Semaphore.makeUnsafe(1)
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
  resolve<A, E, R>(use: (frame: Frame) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return Effect.withFiber((fiber) => {
      const inner = this.session.hasNested ? fiber.getRef(CurrentFrame) : undefined
      return use(inner?.isInside(this) ? inner : this)
    })
  }

  /** Runs one operation. */
  run<A>(work: (session: Session) => Work<A>): Work<A> {
    return this.resolve((frame) => frame.runHere(work))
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
        session.checkAlive()
        session.map.trim()
        return work(session)
      })
    )
  }

  private isInside(outer: Frame): boolean {
    return this.parent !== undefined && (this.parent === outer || this.parent.isInside(outer))
  }
}
