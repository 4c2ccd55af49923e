import { Effect } from "effect"
import { checkNames } from "../base/checks.ts"
import { ValidationError } from "../base/errors.ts"
import { idOfTexts } from "../base/mapped.ts"
import { type Instance, keyOf } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import { keyTextsOf } from "../mapping/predicate.ts"
import { idIn } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import { describeKey } from "../tracking/merge.ts"
import { stage } from "../writing/stage.ts"
import { getAll } from "./find.ts"

/** The rows are read first: their foreign keys decide the order of the deletes, and their relations may cascade. */
export const removeByKeys = Effect.fnUntraced(function* (
  session: Session,
  binding: Binding,
  keys: ReadonlyArray<unknown>,
  options: { readonly version?: unknown } | undefined
) {
  checkNames(options, ["version"])
  session.checkWritable(binding)
  const added = keys.map((key) => session.staging.added(binding, idOfTexts(binding.key, keyTextsOf(binding, key))))
  const stored = yield* getAll(
    session,
    binding,
    keys.filter((_, index) => added[index] === undefined)
  )
  yield* stage(
    session,
    [...added.flatMap((insertion) => insertion ?? []), ...stored].map((subject) => ({
      subject,
      removes: true,
      version: options?.version
    }))
  )
})

export const refresh = Effect.fnUntraced(function* (session: Session, entity: Instance) {
  const binding = yield* session.bind(modelOfInstance(entity))
  yield* flush(session)
  const entry = session.map.space(binding).entries.get(idIn(binding.key, entity))
  if (entry !== undefined) entry.readAt = 0
  session.map.forgetCollections()
  return (yield* getAll(session, binding, [keyOf(binding.model, entity)]))[0]
})

export const evict = Effect.fnUntraced(function* (session: Session, entity: Instance | undefined) {
  const { map } = session
  if (entity === undefined) return map.evictAll()
  const binding = yield* session.bind(modelOfInstance(entity))
  const entry = map.space(binding).entries.get(idIn(binding.key, entity))
  if (entry?.staged !== undefined) {
    const { name } = binding.model
    const message = `${name} ${describeKey(binding, entity)} has a staged change, which evicting would lose. Flush or roll back first.`
    throw new ValidationError({ entity: name, message })
  }
  if (entry !== undefined) map.evict(entry)
  map.forgetCollections()
})
