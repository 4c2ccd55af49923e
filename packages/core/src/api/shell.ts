import type * as Effect from "effect/Effect"
import type * as Stream from "effect/Stream"
import type { Failure, Work } from "../base/failure.ts"
import type { Frame, Reader } from "../session/frame.ts"
import type { AwaitedQuery } from "../session/in-flight.ts"
import type { Session } from "../session/session.ts"
import type { Api, Flow, Outcome } from "./unit.ts"

/**
 * Hands work to the caller in the form of its API: as an Effect, or already running as a promise. The layers below throw
 * many of their errors, which no type follows, so `E` is taken from the public type.
 */
export interface Shell<M extends Api> {
  /** `work` is given the frame to which the operation belongs. */
  effect<A, E>(work: (frame: Frame) => Effect.Effect<A, unknown>): Outcome<M, A, E>
  stream<A, E>(work: (reader: Reader) => Stream.Stream<A, Failure>): Flow<M, A, E>
  /** Absent where a query belongs to no unit until it runs. */
  readonly awaited?: (query: AwaitedQuery) => void
}

/** Runs one operation of the unit. */
export const operation = <M extends Api, A, E>(
  shell: Shell<M>,
  work: (session: Session) => Work<A>
): Outcome<M, A, E> => shell.effect<A, E>((frame) => frame.runHere(work))
