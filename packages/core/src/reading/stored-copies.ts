import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import type { KeyTexts } from "../base/mapped.ts"
import type { Instance } from "../entity/instance.ts"
import { editsOf, originOf } from "../entity/instance.ts"
import { type Model, modelOfInstance } from "../entity/model.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn, textsIn } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import { isOfRemovedRow } from "../tracking/claim.ts"
import type { IdentityMap } from "../tracking/identity-map.ts"
import { type Stamp, stampOf } from "../tracking/revision.ts"
import { lookUp } from "./look-up.ts"

/** After a flush: each copy's row as it is stored, or undefined if that is gone. Only rows that may have moved on are read. */
export const storedFor = Effect.fnUntraced(function* (session: Session, copies: ReadonlyArray<Instance>) {
  const byModel = new Map<Model, Array<number>>()
  copies.forEach((copy, index) => {
    const model = modelOfInstance(copy)
    const indexes = byModel.get(model) ?? []
    byModel.set(model, indexes)
    indexes.push(index)
  })
  const stored = new Array<Instance | undefined>(copies.length).fill(undefined)
  for (const [model, all] of byModel) {
    const binding = yield* session.bind(model)
    const space = session.map.space(binding)
    const at = (index: number): Instance => copies[index] as Instance
    const indexes = all.filter((index) => !isOfRemovedRow(session, space, idIn(binding.key, at(index)), at(index)))
    const keys = indexes.map((index) => textsIn(binding.key, at(index)) as KeyTexts)
    const found = yield* lookUp(session, binding, keys, undefined, true)
    indexes.forEach((index, position) => {
      const entity = found[position]
      stored[index] = entity && session.isJoined ? keepingDoubt(binding, entity, at(index)) : entity
    })
  }
  return stored
})

/** If the user's transaction is rolled back, to save the result must still ask for its edits. */
function keepingDoubt(binding: Binding, stored: Instance, staged: Instance): Instance {
  const stamp = stampOf(stored)
  const edited = binding.fieldSlots.filter((_, field) => editsOf(staged)[field] !== undefined).flat()
  const inDoubt = {
    ...stampOf(originOf(staged)).inDoubt,
    ...Object.fromEntries(edited.map(({ columnId }) => [columnId, stamp.revisions[columnId]]))
  }
  return binding.make(binding.pick(stored), { ...stamp, inDoubt, staged } as Stamp)
}

const itemsOf = (result: unknown): ReadonlyArray<unknown> => (Array.isArray(result) ? result : [result])

export const stagedCopiesIn = (map: IdentityMap, result: unknown): ReadonlyArray<Instance> =>
  map.hasStagedCopies ? itemsOf(result).filter((item) => map.isStagedCopy(item)) : []

/** What a unit's function returned, with the stored entity in place of a staged copy, alone or in a list. */
export function withStoredCopies<A>(session: Session, result: A): Work<A> {
  const copies = stagedCopiesIn(session.map, result)
  if (copies.length === 0) return Effect.succeed(result)
  return Effect.map(storedFor(session, copies), (stored) => {
    const byCopy = new Map<unknown, unknown>(copies.map((copy, index) => [copy, stored[index]]))
    const replaced = itemsOf(result).map((item) => byCopy.get(item) ?? item)
    return (Array.isArray(result) ? replaced : replaced[0]) as A
  })
}
