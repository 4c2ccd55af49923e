import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Request from "effect/Request"
import * as RequestResolver from "effect/RequestResolver"
import { ValidationError } from "../base/errors.ts"
import { catchThrown, type Failure, type Work } from "../base/failure.ts"
import { typeName } from "../base/mismatch.ts"
import { keyOf } from "../entity/instance.ts"
import { RelationReference } from "../entity/relations.ts"
import { flushForRead } from "../flush/flush.ts"
import type { Frame } from "../session/frame.ts"
import type { Session } from "../session/session.ts"
import { Insertion, KeyReference } from "../tracking/insertion.ts"
import { getAll } from "./look-up.ts"
import { loadRelated, type Related, relatedValue } from "./relations.ts"

class Load extends Request.Class<{ readonly frame: Frame; readonly reference: RelationReference }, Related, Failure> {}

/** Gathers the loads that a unit is asked for in one turn of the event loop. */
const resolver = RequestResolver.makeWith<Load>({
  batchKey: ({ request }) => request.frame,
  delay: Effect.yieldNow,
  collectWhile: () => true,
  runAll: (entries) => {
    const references = entries.map(({ request }) => request.reference)
    entries[0].request.frame.work.isGathering = false
    const loaded = entries[0].request.frame.runHere((session) =>
      session.catchingUp(() =>
        loadRelated(
          session,
          references.map(({ owner }) => owner),
          (_, index) => (references[index] as RelationReference).spec
        )
      )
    )
    return Effect.map(loaded, (results) => {
      entries.forEach((entry, index) => {
        entry.completeUnsafe(Exit.succeed(results[index] as Related))
      })
    })
  }
})

export function load(frame: Frame, reference: unknown): Work<unknown> {
  if (!(reference instanceof RelationReference)) return frame.runHere((session) => loadStaged(session, reference))
  frame.work.isGathering = true
  return catchThrown(Effect.map(Effect.request(new Load({ frame, reference }), resolver), relatedValue))
}

const loadStaged = Effect.fnUntraced(function* (session: Session, reference: unknown) {
  if (!(reference instanceof Insertion || reference instanceof KeyReference)) {
    throw new ValidationError({
      message: `load takes a relation, such as book.author, or an added row, but got ${typeName(reference)}.`
    })
  }
  if (reference instanceof Insertion && reference.isStagedIn(session.staging.unit))
    yield* flushForRead(session, reference.binding)
  const { entity, binding } = reference
  if (entity === undefined) throw (reference as Insertion).unusable()
  return (yield* getAll(session, yield* session.bind(binding.model), [keyOf(binding.model, entity)]))[0]
})
