import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import type { Session } from "./session.ts"

/** An operation's failure. It fails the unit, unless the unit's function gets to see it. */
export interface Refusal {
  readonly error: unknown
  /** The operation's place in the order of starting. */
  readonly turn: number
}

/** A query that was awaited although it has no result until it is given a shape. */
export interface AwaitedQuery {
  readonly wasRun: boolean
  mayWrite(session: Session): Work<boolean>
}

/** The operations of one unit's function, so that it cannot end with some of them lost. */
export class InFlight {
  /** "returned": the function has ended, and what it started is being finished. "sealed": nothing more may start. */
  phase: "open" | "returned" | "sealed" = "open"
  started = 0
  running = 0
  awaited: Set<AwaitedQuery> | undefined
  #unseen: Set<Refusal> | undefined
  /** By handling one failure, as of `Promise.all`, the function has given up on the operations that had started by then. */
  #givenUpTo = 0
  /** A load waits for others to join it, and so has not taken its turn yet. */
  isGathering = false
  /** Some of its work went on after the function had returned, and more may follow. */
  hasStragglers = false
  #wake: (() => void) | undefined

  /** The first failure that the function has not seen. */
  get lost(): Refusal | undefined {
    return this.#unseen?.values().next().value
  }

  get idle(): Effect.Effect<void> {
    return Effect.callback((resume) => {
      this.#wake = () => resume(Effect.void)
      if (this.running === 0) this.#wake()
    })
  }

  start(): number {
    this.hasStragglers ||= this.phase !== "open"
    this.running++
    return ++this.started
  }

  end(): void {
    this.hasStragglers ||= this.phase !== "open"
    if (--this.running === 0) this.#wake?.()
  }

  refuse(error: unknown, turn: number): Refusal {
    const refusal = { error, turn }
    this.#unseen = (this.#unseen ?? new Set<Refusal>()).add(refusal)
    return refusal
  }

  /** The failure has reached a handler. Once the function has returned, that can no longer decide what is committed. */
  deliver(refusal: Refusal): void {
    if (this.phase === "open") this.#givenUpTo = this.started
    if (this.phase !== "sealed" && refusal.turn <= this.#givenUpTo) this.#unseen?.delete(refusal)
  }

  noteAwaited(query: AwaitedQuery): void {
    this.awaited = (this.awaited ?? new Set<AwaitedQuery>()).add(query)
  }

  /** After a rollback there is nothing left of which they could be a part. */
  forget(): void {
    this.#unseen = this.awaited = undefined
  }
}
