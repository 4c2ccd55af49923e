import { Effect, Schema } from "effect"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Sort } from "../base/selection.ts"
import { define, tableNamed } from "../entity/define.ts"
import type { Leaf } from "../entity/fields.ts"
import { isEntityType, type Model, modelOf } from "../entity/model.ts"
import { type RelationSpec, relationsOf } from "../entity/relations.ts"
import type { Binding } from "../mapping/binding.ts"
import { orderOf } from "../mapping/predicate.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Session } from "./session.ts"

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

const namesOf = (names: string | ReadonlyArray<string> | undefined): ReadonlyArray<string> => [names ?? []].flat()

/** A getter makes a new spec each time, so relations are told apart by what their specs say. */
function signatureOf(spec: RelationSpec): string {
  const { kind, target, through, foreignKey, references, from, to, orderBy, cascade, removeOrphans } = spec
  const models = [modelOf(target).id, typeof through === "function" ? modelOf(through).id : through]
  return JSON.stringify([kind, models, foreignKey, references, from, to, orderBy, cascade, removeOrphans])
}

export function specNamed(model: Model, name: string): RelationSpec {
  const specs = relationsOf(model)
  const spec = specs.get(name)
  if (spec !== undefined) return spec
  const known = specs.size === 0 ? "It has none." : `It has ${[...specs.keys()].join(", ")}.`
  throw new ValidationError({
    entity: model.name,
    field: name,
    message: `${model.name} has no relation "${name}". ${known}`
  })
}

/** Subclasses inherit a relation, and must share its statements. */
function declarerOf(model: Model, signature: string): readonly [Model, string | undefined] {
  const inherited = model.parent && declarerOf(model.parent, signature)
  if (inherited?.[1] !== undefined) return inherited
  return [
    model,
    [...relationsOf(model)].find(([, spec]) => isEntityType(spec.target) && signatureOf(spec) === signature)?.[0]
  ]
}

export function relationOf(session: Session, model: Model, spec: RelationSpec): Work<Relation> {
  if (!isEntityType(spec.target))
    throw model.misdefined(`the target of a ${spec.kind} relation is not an entity class.`)
  const { relations } = session.catalog
  const signature = signatureOf(spec)
  const known = relations.get(`${model.id}${signature}`)
  if (known !== undefined) return Effect.succeed(known)
  const [owner, name = spec.kind] = declarerOf(model, signature)
  const remember = (relation: Relation): Relation => {
    relations.set(`${model.id}${signature}`, relation)
    return relation
  }
  if (owner !== model) return Effect.map(relationOf(session, owner, spec), remember)
  const target = modelOf(spec.target)
  const link = spec.kind === "manyToMany" ? linkModel(owner, target, spec) : undefined
  return Effect.map(session.bindAll([owner, target, ...(link === undefined ? [] : [link])]), () => {
    const { bindingOf } = session.catalog
    return remember(resolve(name, spec, bindingOf(owner), bindingOf(target), link && bindingOf(link)))
  })
}

function resolve(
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
      : namesOf(names).map(
          (field) =>
            binding.slots.find(({ leaf }) => leaf.name === field) ??
            refuse(`names "${field}", which ${binding.model.name} does not have.`)
        )
  const paired = (left: ReadonlyArray<Slot>, right: ReadonlyArray<Slot>): void => {
    if (left.length !== right.length) refuse(`pairs ${left.length} fields with a key of ${right.length}.`)
  }
  const isToOne = spec.kind === "belongsTo"
  const through = link && { link, from: slotsOf(link, namesOf(spec.from)), to: slotsOf(link, namesOf(spec.to)) }
  const ownerSlots = slotsOf(owner, isToOne ? spec.foreignKey : spec.references)
  const targetSlots = through?.from ?? slotsOf(target, isToOne ? spec.references : namesOf(spec.foreignKey))
  paired(ownerSlots, targetSlots)
  if (through !== undefined) paired(through.to, target.key)
  if (link !== undefined && link.parts.length > 1)
    refuse("goes through a joined subclass. A link must be one row in one table.")
  const withDefault = [...ownerSlots, ...targetSlots, ...(through?.to ?? [])].find(
    ({ leaf }) => leaf.ifNull !== undefined
  )
  if (withDefault !== undefined) refuse(`cannot use "${withDefault.leaf.name}", which has \`ifNull\`.`)
  const order = spec.kind === "hasMany" || spec.kind === "manyToMany" ? orderOf(target, spec.orderBy, true) : undefined
  return { name: `${owner.model.name}.${name}`, spec, owner, target, ownerSlots, targetSlots, through, order }
}

const linkModels = new WeakMap<Model, Map<string, Model>>()

/** A link table that has no entity gets one, with the Schemas of the two keys. */
function linkModel(owner: Model, target: Model, spec: RelationSpec): Model {
  const { through } = spec
  if (typeof through !== "string") return modelOf(through)
  const [from, to] = [namesOf(spec.from), namesOf(spec.to)]
  if (from.length !== owner.key.length || to.length !== target.key.length) {
    throw owner.misdefined(
      `\`from\` and \`to\` of the relation through "${through}" must name one column for each key field.`
    )
  }
  const known = linkModels.get(owner) ?? new Map<string, Model>()
  const signature = signatureOf(spec)
  let model = known.get(signature)
  if (model === undefined) {
    const leaves: ReadonlyArray<Leaf> = [...owner.key, ...target.key]
    const names = [...from, ...to]
    const byName = <A>(value: (leaf: Leaf) => A) =>
      Object.fromEntries(leaves.map((leaf, index) => [names[index], value(leaf)]))
    const fields = byName((leaf) => Schema.make<Schema.Codec<unknown>>(leaf.ast))
    const hosts = byName((leaf) => ({ custom: leaf.host?.custom }))
    model = modelOf(define({ table: tableNamed(through), parent: undefined, key: [...new Set(names)], fields, hosts }))
    linkModels.set(owner, known.set(signature, model))
  }
  return model
}

export const cascades = (spec: RelationSpec): boolean => spec.cascade === true || spec.removeOrphans === true

/** The owners' relations that remove a row of this model once its foreign key is NULL. */
export function orphanRules(model: Model): ReadonlyArray<readonly [Model, RelationSpec]> {
  return [...relationsOf(model).values()].flatMap(({ kind, target }) => {
    if (kind !== "belongsTo" || !isEntityType(target)) return []
    const owner = modelOf(target)
    const specs = [...relationsOf(owner).values()].filter(
      (spec) => spec.removeOrphans && model.extends(modelOf(spec.target))
    )
    return specs.map((spec) => [owner, spec] as const)
  })
}

const starters = [new WeakMap<Model, boolean>(), new WeakMap<Model, boolean>()] as const

/** Whether removing a row, or else setting one of its fields to NULL, can remove further rows. */
export function startsCascade(model: Model, byNull = false): boolean {
  const known = starters[byNull ? 1 : 0]
  const starts =
    known.get(model) ?? (byNull ? orphanRules(model).length > 0 : [...relationsOf(model).values()].some(cascades))
  known.set(model, starts)
  return starts
}
