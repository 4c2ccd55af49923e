// Changes that are written at once, and give the rows as they are then stored.

import * as Effect from "effect/Effect"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { Mismatch } from "../base/mismatch.ts"
import type { Instance } from "../entity/instance.ts"
import { editsOf, forEachGiven, invalid, keyOf } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn } from "../mapping/slot.ts"
import { storedFor } from "../reading/stored-copies.ts"
import type { Session } from "../session/session.ts"
import { Insertion, KeyReference } from "../tracking/insertion.ts"
import { describeKey, notFound } from "../tracking/refusals.ts"
import type { Request } from "../tracking/request.ts"
import { hasComputed, isComputed, withComputations } from "./computed.ts"
import { stage } from "./stage.ts"

/** All of the requests have one patch, or none. */
export const writeNow = Effect.fnUntraced(function* (session: Session, requests: ReadonlyArray<Request>) {
  if (requests.some(({ subject }) => subject instanceof Insertion))
    throw new ValidationError({ message: "An added row cannot be changed now, or by SQL. Load it first." })
  const staged = yield* stage(session, hasComputed(requests[0]?.patch) ? yield* computing(session, requests) : requests)
  yield* flush(session)
  const copies = staged.map((it) => (it instanceof KeyReference ? it.entity : (it as Instance)))
  return (yield* storedFor(session, copies)).map((stored, index) => {
    if (stored !== undefined) return stored
    const copy = copies[index] as Instance
    const binding = session.catalog.bindingOf(modelOfInstance(copy))
    throw notFound(binding, keyOf(binding.model, copy), describeKey(binding, copy))
  })
})

const computing = Effect.fnUntraced(function* (session: Session, requests: ReadonlyArray<Request>) {
  // The database must compute from what is staged.
  yield* flush(session)
  const patches = new Map<Binding, unknown>()
  const computed: Array<Request> = []
  const rows = new Set<string>()
  for (const request of requests) {
    const binding = yield* session.bind(modelOfInstance(request.subject))
    if (!patches.has(binding))
      patches.set(binding, (yield* withComputations(session, binding, [request.patch], "update"))[0])
    rows.add(`${binding.root.model.id} ${idIn(binding.key, request.subject as Instance)}`)
    if (rows.size === computed.length)
      throw invalid(
        binding.model,
        new Mismatch("each row once", "one twice", "One statement computes its value only once.")
      )
    checkNoEditIsLost(session, binding, request)
    computed.push({ ...request, patch: patches.get(binding) })
  }
  return computed
})

/** The database computes from the row, which does not have what `with` has put in the copy. */
function checkNoEditIsLost({ staging }: Session, { model }: Binding, { subject, patch }: Request): void {
  const edits = editsOf(subject as Instance)
  forEachGiven(model, patch, (_, position, value) => {
    const edit = edits[position]
    if (edit !== undefined && staging.applied(edit) === undefined && isComputed(value))
      throw new Mismatch("a value", "SQL, for a field that the copy has changed", "Save the copy first.")
  })
}

function lacking({ name }: { readonly name: string }, what: string, operation: string): ValidationError {
  return new ValidationError({ entity: name, message: `${name} has no ${what}, which ${operation}() needs.` })
}

export const restore = Effect.fnUntraced(function* (session: Session, subject: unknown) {
  const model = modelOfInstance(subject)
  if (model.managed.deleted === undefined) throw lacking(model, "softDelete", "restore")
  const binding = yield* session.bind(model)
  yield* flush(session)
  // If the unit took the row for live, there would be nothing to write, and so no version check.
  const entry = session.map.space(binding).fresh(idIn(binding.key, subject as Instance))
  if (entry !== undefined && !binding.isDeleted(entry.stored)) entry.readAt = 0
  return yield* writeNow(session, [{ kind: "update", subject, patch: {}, restores: true }])
})

export function touch(session: Session, subject: unknown): Work<Array<unknown>> {
  const model = modelOfInstance(subject)
  if (model.version === undefined) throw lacking(model, "version", "touch")
  return stage(session, [{ kind: "touch", subject }])
}
