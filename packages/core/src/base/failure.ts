import * as Effect from "effect/Effect"
import * as errors from "./errors.ts"

type ErrorClass = Extract<(typeof errors)[keyof typeof errors], new (...args: never) => unknown>

/** Any of Rowbound's errors. The public types narrow it for each operation. */
export type Failure = InstanceType<ErrorClass>

export type Work<A> = Effect.Effect<A, Failure>

const classes: ReadonlyArray<ErrorClass> = Object.values(errors)

export const isFailure = (value: unknown): value is Failure => classes.some((type) => value instanceof type)

const expected = (defect: unknown): Work<never> => (isFailure(defect) ? Effect.fail(defect) : Effect.die(defect))

/** The pure layers throw their tagged errors. This moves them to the error channel, at the edge of an operation. */
export const catchThrown = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | Failure, R> =>
  Effect.catchDefect(effect, expected)
