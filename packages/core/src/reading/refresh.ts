import { Effect } from "effect"
import { ValidationError } from "../base/errors.ts"
import { type Instance, keyOf } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import { idIn } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import { describeKey } from "../tracking/merge.ts"
import { getAll } from "./find.ts"

export const refresh = Effect.fnUntraced(function* (session: Session, entity: Instance) {
  const binding = yield* session.bind(modelOfInstance(entity))
  yield* flush(session)
  const entry = session.map.space(binding).entries.get(idIn(binding.key, entity))
  if (entry !== undefined) entry.readAt = 0
  session.map.forgetCollections()
  return yield* getAll(session, binding, [keyOf(binding.model, entity)])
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
