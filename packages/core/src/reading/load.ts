import * as Effect from "effect/Effect"
import { ValidationError } from "../base/errors.ts"
import { catchThrown, type Work } from "../base/failure.ts"
import { typeName } from "../base/mismatch.ts"
import { keyOf } from "../entity/instance.ts"
import { RelationReference } from "../entity/relations.ts"
import { flushForRead } from "../flush/flush.ts"
import type { Frame } from "../session/frame.ts"
import type { Session } from "../session/session.ts"
import { Insertion, KeyReference } from "../tracking/insertion.ts"
import { gather } from "./gather.ts"
import { getAll } from "./look-up.ts"
import { relatedValue } from "./relations.ts"

export function load(frame: Frame, reference: unknown): Work<unknown> {
  if (!(reference instanceof RelationReference)) return frame.runHere((session) => loadStaged(session, reference))
  frame.work.isGathering = true
  return catchThrown(Effect.map(gather(frame, reference), relatedValue))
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
