import { Effect, Schema } from "effect"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { define, tableNamed } from "../entity/define.ts"
import type { Leaf } from "../entity/fields.ts"
import { isEntityType, type Model, modelOf } from "../entity/model.ts"
import { type RelationSpec, relationsOf } from "../entity/relations.ts"
import type { Relation } from "../mapping/relation.ts"
import { bindRelation, nameList } from "../mapping/relation.ts"
import type { Session } from "./session.ts"

/** A getter makes a new spec each time, so relations are told apart by what their specs say. */
function signatureOf(spec: RelationSpec): string {
  const { kind, target, through, foreignKey, references, from, to, orderBy, cascade, removeOrphans, withDeleted } = spec
  const models = [modelOf(target).id, typeof through === "function" ? modelOf(through).id : through]
  return JSON.stringify([kind, models, foreignKey, references, from, to, orderBy, cascade, removeOrphans, withDeleted])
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
  const signature = signatureOf(spec)
  const known = session.catalog.relations.get(`${model.id}${signature}`)
  if (known !== undefined && session.tables.isReadyFor(modelsOf(known))) return Effect.succeed(known)
  const [owner, name = spec.kind] = declarerOf(model, signature)
  const remember = (relation: Relation): Relation => {
    session.catalog.relations.set(`${model.id}${signature}`, relation)
    return relation
  }
  if (owner !== model) return Effect.map(relationOf(session, owner, spec), remember)
  const target = modelOf(spec.target)
  const link = spec.kind === "manyToMany" ? linkModel(owner, target, spec) : undefined
  return Effect.map(session.bindAll([owner, target, ...(link === undefined ? [] : [link])]), () => {
    const { bindingOf, relations } = session.catalog
    return remember(
      relations.get(`${model.id}${signature}`) ??
        bindRelation(name, spec, bindingOf(owner), bindingOf(target), link && bindingOf(link))
    )
  })
}

const modelsOf = ({ owner, target, through }: Relation): ReadonlyArray<Model> =>
  through === undefined ? [owner.model, target.model] : [owner.model, target.model, through.link.model]

const linkModels = new WeakMap<Model, Map<string, Model>>()

/** A link table that has no entity gets one, with the Schemas of the two keys. */
function linkModel(owner: Model, target: Model, spec: RelationSpec): Model {
  const { through } = spec
  if (typeof through !== "string") return modelOf(through)
  const [from, to] = [nameList(spec.from), nameList(spec.to)]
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
