import * as Effect from "effect/Effect"
import { ValidationError } from "../base/errors.ts"
import { type Instance, keyOf } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import { flushForRead } from "../flush/flush.ts"
import { idIn } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import type { Draft } from "../tracking/draft.ts"
import { overlaid } from "../tracking/draft.ts"
import { describeKey } from "../tracking/refusals.ts"
import type { Entry } from "../tracking/space.ts"
import { getAll } from "./look-up.ts"

export const refresh = Effect.fnUntraced(function* (session: Session, entity: Instance) {
  const binding = yield* session.bind(modelOfInstance(entity))
  yield* flushForRead(session, binding)
  const entry = session.map.space(binding).entries.get(idIn(binding.key, entity))
  if (entry !== undefined) entry.readAt = 0
  session.map.forgetCollections()
  return yield* getAll(session, binding, [keyOf(binding.model, entity)], { withDeleted: binding.isDeleted(entity) })
})

export const evict = Effect.fnUntraced(function* (session: Session, entity: Instance | undefined) {
  const { map } = session
  if (entity === undefined) return map.evictAll()
  const binding = yield* session.bind(modelOfInstance(entity))
  const id = idIn(binding.key, entity)
  const [entry, draft] = [map.space(binding).entries.get(id), map.space(binding).draft(id)]
  if (draft !== undefined && (entry === undefined || !changesNothing(draft, entry))) {
    const { name } = binding.model
    const message = `${name} ${describeKey(binding, entity)} has a staged change, which evicting would lose. Flush or roll back first.`
    throw new ValidationError({ entity: name, message })
  }
  if (entry !== undefined) map.evict(entry)
  map.forgetCollections()
})

const changesNothing = (draft: Draft, { space, stored }: Entry): boolean =>
  draft.removal === undefined &&
  draft.touchedBy === undefined &&
  draft.departures.length === 0 &&
  overlaid(space.root.memberOf(stored), stored, draft) === undefined
