import * as Effect from "effect/Effect"
import type { Frame } from "../session/frame.ts"
import { inFrame, type Surroundings } from "./async-frame.ts"

export function fromCallback<A>(callback: () => A | PromiseLike<A>): Effect.Effect<A, unknown> {
  return Effect.callback((resume) => {
    new Promise<A>((resolve) => resolve(callback())).then(
      (value) => resume(Effect.succeed(value)),
      (error) => resume(Effect.fail(error))
    )
  })
}

/** How many microtasks must pass with no new operation. An unawaited async function takes a few between two of them. */
const quietTurns = 24

/** Calls the user's function, and then lets go on whatever it left waiting for an operation that has already answered. */
export const callInFrame = <A>(
  frame: Frame,
  outer: Surroundings | undefined,
  call: () => A | PromiseLike<A>
): Effect.Effect<A, unknown> =>
  fromCallback(async () => {
    const { work } = frame
    const result = await inFrame(frame, outer, call)
    work.phase = "returned"
    for (let quiet = 0, seen = work.started; quiet < quietTurns && seen > 0; seen = work.started) {
      await undefined
      quiet = work.started === seen ? quiet + 1 : 0
    }
    return result
  })
