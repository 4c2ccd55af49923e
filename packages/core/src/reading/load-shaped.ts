// Reads a relation for which `expand` was given options. Such a list is not the relation's whole, so it is never cached.

import * as Effect from "effect/Effect"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { type Id, idInRow, type KeyTexts } from "../base/mapped.ts"
import { unmappable } from "../base/mismatch.ts"
import { blameCatalog } from "../base/outdated.ts"
import { isNumbered, type Lookup, matchAlias, type Selection } from "../base/selection.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { orderOf, predicateOf } from "../mapping/predicate.ts"
import type { Relation } from "../mapping/relation.ts"
import { relationOf, specNamed } from "../session/resolve-relation.ts"
import { select } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { filterAfterFlush } from "./find.ts"
import { noteLoad } from "./relations.ts"
import type { ShapeOptions } from "./shape.ts"

/** With `options.fields`, the rows are plain objects with those fields and the ones that `further` relations start from. */
export const loadShaped = Effect.fnUntraced(function* (
  session: Session,
  relation: Relation,
  keys: ReadonlyMap<Id, KeyTexts>,
  options: ShapeOptions,
  further: ReadonlyArray<string>
) {
  const { target, targetSlots, through } = relation
  const { limit, orderBy } = options
  if (keys.size === 0 || limit === 0) return new Map<Id, ReadonlyArray<Instance>>()
  const fields = options.fields && [...options.fields, ...(yield* linkingFields(session, target, further))]
  const where = yield* filterAfterFlush(
    session,
    target,
    predicateOf(target, options.where),
    through?.link,
    relation.spec.withDeleted
  )
  yield* noteLoad(session, relation, keys.size)
  const lookup = { slots: targetSlots, keys: [...keys.values()], through }
  const order = orderBy === undefined ? relation.order : orderOf(target, orderBy, true)
  // A plain limit lets the server stop early.
  const { withDeleted } = relation.spec
  const selection = { lookup, where, order, withDeleted, ...(keys.size === 1 ? { limit } : { limitPerKey: limit }) }
  const { rows, items } = yield* fields === undefined
    ? selectEntities(session, target, selection)
    : selectFields(session, target, selection, fields)
  return grouped(lookup, [...keys.keys()], rows, items)
})

const linkingFields = Effect.fnUntraced(function* (session: Session, binding: Binding, names: ReadonlyArray<string>) {
  const fields: Array<string> = []
  for (const name of names) {
    const relation = yield* relationOf(session, binding.model, specNamed(binding.model, name))
    for (const { model } of binding.members) {
      if ((yield* relationOf(session, model, specNamed(model, name))) === relation) continue
      const message = `${model.name} redefines the relation "${name}", and a row with $fields has no class. Leave $fields out.`
      throw new ValidationError({ entity: binding.model.name, field: name, message })
    }
    fields.push(...relation.ownerSlots.map(({ leaf }) => leaf.path[0] as string))
  }
  return fields
})

interface Read {
  readonly rows: ReadonlyArray<Row>
  /** One for each row. */
  readonly items: ReadonlyArray<Instance>
}

const selectEntities = (session: Session, binding: Binding, selection: Selection): Work<Read> =>
  Effect.map(select(session, binding, selection), ({ rows, entries }) => ({
    rows,
    items: entries.map(session.map.entityOf)
  }))

/** Partial rows pass the identity map by. */
function selectFields(
  session: Session,
  binding: Binding,
  selection: Selection & { readonly lookup: Lookup },
  names: ReadonlyArray<string>
): Work<Read> {
  const { lookup } = selection
  const fields = [...new Set(names)].map((name) => [name, binding.model.positions.get(name) as number] as const)
  const matched = lookup.keys.length > 1 && !isNumbered(lookup) ? lookup.slots : []
  const slots = [...fields.flatMap(([, position]) => binding.fieldSlots[position] ?? []), ...matched]
  const columns = [...new Map(slots.map((slot) => [slot.alias, slot])).values()]
  const read = (row: Row, index: number): Instance => {
    try {
      const item: Row = {}
      for (const [name, position] of fields) item[name] = binding.readers[position]?.(row)
      return item as Instance
    } catch (error) {
      throw blameCatalog(unmappable(error, binding.model.name, index + 1))
    }
  }
  const statement = session.selecting(binding, { ...selection, columns })
  return Effect.map(session.execute(statement, "read", binding), ({ rows }) => ({ rows, items: rows.map(read) }))
}

/** `ids` are those of the lookup's keys. */
function grouped(
  lookup: Lookup,
  ids: ReadonlyArray<Id>,
  rows: ReadonlyArray<Row>,
  items: ReadonlyArray<Instance>
): ReadonlyMap<Id, ReadonlyArray<Instance>> {
  const byNumber = isNumbered(lookup)
  const groups = new Map<Id, Array<Instance>>()
  rows.forEach((row, index) => {
    const id = (
      ids.length === 1 ? ids[0] : byNumber ? ids[Number(row[matchAlias]) - 1] : idInRow(lookup.slots, row)
    ) as Id
    const group = groups.get(id) ?? []
    group.push(items[index] as Instance)
    groups.set(id, group)
  })
  for (const group of groups.values()) Object.freeze(group)
  return groups
}
