import type { UniqueInfo } from "../base/catalog.ts"
import { Unfit } from "../base/mismatch.ts"
import { invalid, unknownField } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"

/** The columns by which a new row meets an existing one. */
export interface UniqueTarget {
  readonly slots: ReadonlyArray<Slot>
  /** Set if only the rows of this index count. */
  readonly partialIndex: UniqueInfo | undefined
}

/** `on` names the fields, and may leave out those of the entity's scope. The default is the key. */
export function uniqueTarget(binding: Binding, on: unknown): UniqueTarget {
  if (on === undefined) return { slots: binding.key, partialIndex: undefined }
  const { model, parts, dialect } = binding
  const named = [on].flat().map((name) => {
    const slot = binding.slots.find(({ leaf }) => leaf.name === name)
    if (slot === undefined) throw invalid(model, unknownField(model.positions.keys()).at(String(name), undefined))
    return slot
  })
  for (const slots of [named, [...new Set([...binding.scope, ...named])]]) {
    const indexes = parts.flatMap((part) => dialect.writes.arbiters(part, slots))
    if (indexes.some(({ plain }) => plain)) return { slots, partialIndex: undefined }
    if (indexes.length === 0) continue
    if (new Set(indexes.map(({ partial }) => partial)).size === 1 && parts.length === 1)
      return { slots, partialIndex: indexes[0] }
    const found =
      parts.length === 1
        ? "those of several partial indexes"
        : "those of a partial index, in a class with several tables"
    throw invalid(model, new Unfit("the fields of one unique index in `on`", found, "Write the statement in SQL."))
  }
  const remedy = "An index on an expression, or a deferrable constraint, cannot be used."
  throw invalid(model, new Unfit("the fields of a unique constraint in `on`", "others", remedy))
}
