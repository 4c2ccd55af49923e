import type { Sort } from "../base/selection.ts"
import { isEntityType, modelOf } from "../entity/model.ts"
import type { RelationSpec } from "../entity/relations.ts"
import { nameList, relationsOf } from "../entity/relations.ts"
import type { Binding } from "./binding.ts"
import { orderOf } from "./predicate.ts"
import type { Slot } from "./slot.ts"

export interface Link {
  readonly link: Binding
  readonly from: ReadonlyArray<Slot>
  readonly to: ReadonlyArray<Slot>
}

/** A relation tied to the catalog. Its rows are those whose `targetSlots` hold the owner's `ownerSlots`. */
export interface Relation {
  /** For messages. */
  readonly name: string
  readonly spec: RelationSpec
  readonly owner: Binding
  readonly target: Binding
  readonly ownerSlots: ReadonlyArray<Slot>
  /** The link's, for many-to-many. */
  readonly targetSlots: ReadonlyArray<Slot>
  readonly through: Link | undefined
  readonly order: ReadonlyArray<Sort> | undefined
}

export function bindRelation(
  name: string,
  spec: RelationSpec,
  owner: Binding,
  target: Binding,
  link: Binding | undefined
): Relation {
  const refuse = (problem: string): never => {
    throw owner.model.misdefined(`the relation "${name}" ${problem}`)
  }
  const slotsOf = (binding: Binding, names: RelationSpec["foreignKey"]): ReadonlyArray<Slot> =>
    names === undefined
      ? binding.key
      : nameList(names).map(
          (field) =>
            binding.slots.find(({ leaf }) => leaf.name === field) ??
            refuse(`names "${field}", which ${binding.model.name} does not have.`)
        )
  const pointingAt = (key: ReadonlyArray<Slot>, slots: ReadonlyArray<Slot>): ReadonlyArray<Slot> => {
    if (slots.length !== key.length) refuse(`pairs ${slots.length} fields with a key of ${key.length}.`)
    const compared = slots.map((slot, index) => slot.comparedWith(key[index] as Slot))
    return compared.every((slot, index) => slot === slots[index]) ? slots : compared
  }
  const isToOne = spec.kind === "belongsTo"
  const referenced = slotsOf(isToOne ? target : owner, spec.references)
  const through = link && {
    link,
    from: pointingAt(referenced, slotsOf(link, nameList(spec.from))),
    to: pointingAt(target.key, slotsOf(link, nameList(spec.to)))
  }
  const foreignKey =
    through?.from ??
    pointingAt(referenced, slotsOf(isToOne ? owner : target, isToOne ? spec.foreignKey : nameList(spec.foreignKey)))
  const [ownerSlots, targetSlots] = isToOne
    ? towardsKey(slotsOf(owner, spec.foreignKey), foreignKey, referenced)
    : [referenced, foreignKey]
  if (link !== undefined && link.parts.length > 1)
    refuse("goes through a joined subclass. A link must be one row in one table.")
  if (link?.deleted !== undefined) refuse("goes through an entity with `softDelete`. Use `hasMany` for its rows.")
  const withDefault = [...ownerSlots, ...targetSlots, ...(through?.to ?? [])].find(
    ({ leaf }) => leaf.ifNull !== undefined
  )
  if (withDefault !== undefined) refuse(`cannot use "${withDefault.leaf.name}", which has \`ifNull\`.`)
  const order = spec.kind === "hasMany" || spec.kind === "manyToMany" ? orderOf(target, spec.orderBy, true) : undefined
  return { name: `${owner.model.name}.${name}`, spec, owner, target, ownerSlots, targetSlots, through, order }
}

/** The owner's and the target's slots for a `belongsTo`. `compared` is its foreign key in the types of the key. */
function towardsKey(
  foreignKey: ReadonlyArray<Slot>,
  compared: ReadonlyArray<Slot>,
  key: ReadonlyArray<Slot>
): readonly [ReadonlyArray<Slot>, ReadonlyArray<Slot>] {
  const isZoned = foreignKey.map((slot, index) => slot.isZonedAgainst(key[index] as Slot))
  if (!isZoned.includes(true)) return [compared, key]
  return [
    foreignKey.map((slot, index) => (isZoned[index] ? slot : (compared[index] as Slot))),
    key.map((slot, index) => (isZoned[index] ? slot.comparedWith(foreignKey[index] as Slot) : slot))
  ]
}

export const cascades = (spec: RelationSpec): boolean => spec.cascade === true || spec.removeOrphans === true

interface Ownership {
  readonly startsCascade: boolean
  readonly orphanKeys: ReadonlyArray<ReadonlyArray<Slot>>
  readonly foreignKeys: ReadonlySet<Slot>
}

const ownerships = new WeakMap<Binding, Ownership>()

function ownershipOf(binding: Binding): Ownership {
  let ownership = ownerships.get(binding)
  if (ownership === undefined) {
    const { model, slots } = binding
    const specs = [...relationsOf(model).values()]
    const toOwners = specs.filter(({ kind, target }) => kind === "belongsTo" && isEntityType(target))
    const slotsOf = ({ foreignKey }: RelationSpec) =>
      slots.filter(({ leaf }) => nameList(foreignKey).includes(leaf.name))
    const isConstrained = ({ table, column }: Slot) =>
      table.foreignKeys.some(({ columns }) => columns.includes(column.name))
    ownership = {
      startsCascade: specs.some(cascades),
      orphanKeys: toOwners
        .flatMap(({ target }) => [...relationsOf(modelOf(target)).values()])
        .filter((spec) => spec.removeOrphans && model.extends(modelOf(spec.target)))
        .map(slotsOf),
      foreignKeys: new Set([...toOwners.flatMap(slotsOf), ...slots.filter(isConstrained)])
    }
    ownerships.set(binding, ownership)
  }
  return ownership
}

/** Whether removing a row can remove further rows. */
export const startsCascade = (binding: Binding): boolean => ownershipOf(binding).startsCascade

/** The foreign keys that remove a row when they turn NULL, because its owner has `removeOrphans`. */
export const orphanKeysOf = (binding: Binding): Ownership["orphanKeys"] => ownershipOf(binding).orphanKeys

/** By a constraint, or by a `belongsTo`. */
export const isForeignKey = (binding: Binding, slot: Slot): boolean => ownershipOf(binding).foreignKeys.has(slot)

/** Whether another foreign key needs this column of the key `slots` too, as with a tenant. */
export const isShared = ({ table, column }: Slot, slots: ReadonlyArray<Slot>): boolean =>
  slots.length > 1 &&
  table.foreignKeys.some(
    ({ columns }) =>
      columns.includes(column.name) &&
      (columns.length !== slots.length || !slots.every((slot) => columns.includes(slot.column.name)))
  )

/** The columns of a foreign key that are its alone, or all of them if none is. */
export function ownSlotsOf(slots: ReadonlyArray<Slot>): ReadonlyArray<Slot> {
  const own = slots.filter((slot) => !isShared(slot, slots))
  return own.length === 0 ? slots : own
}
