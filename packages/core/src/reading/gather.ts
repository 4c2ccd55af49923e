// Effect's RequestResolver can do this too, but it imports Effect's SQL and persistence modules on every cold start.

import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type { Work } from "../base/failure.ts"
import type { RelationReference } from "../entity/relations.ts"
import type { Frame } from "../session/frame.ts"
import { loadRelated, type Related } from "./relations.ts"

interface Load {
  readonly reference: RelationReference
  readonly resume: (outcome: Work<Related>) => void
}

const gathering = new WeakMap<Frame, Set<Load>>()

/** Gathers the loads that a unit is asked for in one turn of the event loop. */
export const gather = (frame: Frame, reference: RelationReference): Work<Related> =>
  Effect.withFiber((fiber) =>
    Effect.callback((resume) => {
      const load = { reference, resume }
      const waiting = gathering.get(frame) ?? new Set()
      gathering.set(frame, waiting.add(load))
      if (waiting.size === 1) {
        // In a fiber of its own, so that interrupting the first load leaves the others running.
        const later = Effect.flatMap(Effect.yieldNow, () => loadAll(frame, waiting))
        Effect.runForkWith(fiber.context)(later, { scheduler: fiber.cache.scheduler })
      }
      return Effect.sync(() => {
        waiting.delete(load)
        if (waiting.size === 0 && gathering.get(frame) === waiting) gathering.delete(frame)
      })
    })
  )

function loadAll(frame: Frame, waiting: ReadonlySet<Load>): Work<unknown> {
  if (waiting.size === 0) return Effect.void
  gathering.delete(frame)
  frame.work.isGathering = false
  const loads = [...waiting]
  const loaded = frame.runHere((session) =>
    session.catchingUp(() =>
      loadRelated(
        session,
        loads.map(({ reference }) => reference.owner),
        (_, index) => (loads[index] as Load).reference.spec
      )
    )
  )
  return Effect.onExit(loaded, (exit) =>
    Effect.sync(() => {
      for (const [index, { resume }] of loads.entries()) resume(Exit.map(exit, (results) => results[index] as Related))
    })
  )
}
