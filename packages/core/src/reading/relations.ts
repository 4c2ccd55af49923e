import * as Effect from "effect/Effect"
import { TooManyRows } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import { type Instance, refused } from "../entity/instance.ts"
import { type Model, modelOfInstance } from "../entity/model.ts"
import type { RelationSpec } from "../entity/relations.ts"
import type { Relation } from "../mapping/relation.ts"
import { textsIn } from "../mapping/slot.ts"
import { relationOf } from "../session/resolve-relation.ts"
import { selectGroups } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { describeKey, notFound } from "../tracking/refusals.ts"
import type { Entry } from "../tracking/space.ts"
import { filterAfterFlush } from "./find.ts"
import { lookUp } from "./look-up.ts"

/** What one owner's relation holds. It is null where the owner's own foreign key is. */
export interface Related {
  readonly relation: Relation
  readonly owner: Instance
  readonly rows: ReadonlyArray<Instance> | null
}

/** Reads a relation's rows for each of the keys, by that key's id. */
export type Loader = (
  session: Session,
  relation: Relation,
  keys: ReadonlyMap<Id, KeyTexts>
) => Work<ReadonlyMap<Id, ReadonlyArray<Instance>>>

const loadWhole: Loader = (session, relation, keys) => {
  const isByKey = relation.spec.kind === "belongsTo" && relation.targetSlots === relation.target.key
  return (isByKey ? loadByKey : loadCollections)(session, relation, keys)
}

/** Loads each owner's relation, with at most one statement for each distinct relation. */
export const loadRelated = Effect.fnUntraced(function* (
  session: Session,
  owners: ReadonlyArray<Instance>,
  specOf: (model: Model, index: number) => RelationSpec,
  load: Loader = loadWhole,
  modelOfOwner: (owner: Instance) => Model = modelOfInstance
) {
  const byRelation = new Map<Relation, Array<number>>()
  let last: { readonly model: Model; readonly spec: RelationSpec; readonly indexes: Array<number> } | undefined
  for (let index = 0; index < owners.length; index++) {
    const model = modelOfOwner(owners[index] as Instance)
    const spec = specOf(model, index)
    if (last?.model !== model || last.spec !== spec) {
      const relation = yield* relationOf(session, model, spec)
      last = { model, spec, indexes: byRelation.get(relation) ?? [] }
      byRelation.set(relation, last.indexes)
    }
    last.indexes.push(index)
  }
  const results = new Array<Related>(owners.length)
  for (const [relation, indexes] of byRelation) {
    const keys = indexes.map((index) => keyIn(relation, owners[index] as Instance))
    const ids = keys.map((key) => key && idOfTexts(relation.targetSlots, key))
    const wanted = new Map(keys.flatMap((key, at) => (key === undefined ? [] : [[ids[at] as Id, key]])))
    const found = yield* load(session, relation, wanted)
    indexes.forEach((index, at) => {
      const id = ids[at]
      results[index] = {
        relation,
        owner: owners[index] as Instance,
        rows: id === undefined ? null : (found.get(id) ?? [])
      }
    })
  }
  return results
})

function keyIn({ ownerSlots, owner: { model } }: Relation, owner: Instance): KeyTexts | undefined {
  try {
    return textsIn(ownerSlots, owner)
  } catch (error) {
    throw refused(model, error)
  }
}

const loadByKey = Effect.fnUntraced(function* (session: Session, relation: Relation, keys: ReadonlyMap<Id, KeyTexts>) {
  const space = session.map.space(relation.target)
  yield* noteLoad(session, relation, [...keys.keys()].filter((id) => !space.entries.get(id)?.isFresh).length)
  const found = yield* lookUp(session, relation.target, [...keys.values()], undefined, relation.spec.withDeleted)
  return new Map([...keys.keys()].map((id, index): [Id, ReadonlyArray<Instance>] => [id, [found[index] ?? []].flat()]))
})

const loadCollections = Effect.fnUntraced(function* (
  session: Session,
  relation: Relation,
  keys: ReadonlyMap<Id, KeyTexts>
) {
  const { map } = session
  const { target, targetSlots, through, order } = relation
  const { withDeleted } = relation.spec
  const where = yield* filterAfterFlush(session, target, undefined, through?.link, withDeleted)
  const spaces = [map.space(target), ...(through === undefined ? [] : [map.space(through.link)])]
  const found = new Map<Id, ReadonlyArray<Instance>>()
  const keep = (id: Id, entries: ReadonlyArray<Entry>) => found.set(id, Object.freeze(entries.map(map.entityOf)))
  const missing = new Map<Id, KeyTexts>()
  for (const [id, key] of keys) {
    // With a filter, some stored rows are orphans, and may yet be taken back.
    const cached = where === undefined ? map.collection(relation, id, spaces) : undefined
    if (cached === undefined) missing.set(id, key)
    else keep(id, cached)
  }
  if (missing.size === 0) return found
  yield* noteLoad(session, relation, missing.size)
  const lookup = { slots: targetSlots, keys: [...missing.values()], through }
  const { groups, readAt } = yield* selectGroups(session, target, { lookup, where, order, withDeleted })
  for (const id of missing.keys()) {
    const entries = groups.get(id) ?? []
    if (where === undefined) map.keepCollection(relation, id, entries, readAt)
    keep(id, entries)
  }
  return found
})

export function noteLoad(session: Session, relation: Relation, owners: number): Effect.Effect<void> {
  const threshold = session.runtime.options.warnAfterSingleLoads
  if (threshold === undefined || owners !== 1) return Effect.void
  const loads = (session.singleLoads?.get(relation) ?? 0) + 1
  session.singleLoads = (session.singleLoads ?? new Map()).set(relation, loads)
  if (loads !== threshold) return Effect.void
  return Effect.logWarning(
    `${relation.name} was loaded one row at a time, ${loads} times. Use expand, or load concurrently.`
  )
}

/** The relation's value as its type promises it. */
export function relatedValue({ relation, owner, rows }: Related): Instance | null | ReadonlyArray<Instance> {
  const { spec, target, name, ownerSlots, targetSlots } = relation
  if (spec.kind === "hasMany" || spec.kind === "manyToMany") return rows ?? []
  const [first] = rows ?? []
  if (rows !== null && rows.length > 1) {
    // `expand` may have left the owner's key out.
    const hasKey = relation.owner.key.every(({ leaf }) => owner[leaf.name] !== undefined)
    const message = `${name} of ${hasKey ? describeKey(relation.owner, owner) : "one row"} has ${rows.length} rows. Add a unique constraint, or use hasMany.`
    throw new TooManyRows({ entity: target.model.name, count: rows.length, message })
  }
  if (first !== undefined || rows === null || spec.kind === "hasOne") return first ?? null
  const pairs = targetSlots.map(({ leaf }, index) => [leaf.name, owner[ownerSlots[index]?.leaf.name ?? ""]] as const)
  throw notFound(
    target,
    pairs.length === 1 ? pairs[0]?.[1] : Object.fromEntries(pairs),
    `${keyIn(relation, owner)?.join(", ")}, which ${name} points at`
  )
}
