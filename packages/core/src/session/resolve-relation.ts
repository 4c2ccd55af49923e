import * as Effect from "effect/Effect"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { isEntityType, type Model, modelOf } from "../entity/model.ts"
import { linkModel, signatureOf } from "../entity/related-models.ts"
import { type RelationSpec, relationsOf } from "../entity/relations.ts"
import type { Relation } from "../mapping/relation.ts"
import { bindRelation } from "../mapping/relation.ts"
import type { Session } from "./session.ts"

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
