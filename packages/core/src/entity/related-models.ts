import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import { define, tableNamed } from "./define.ts"
import type { Leaf } from "./fields.ts"
import { hierarchyOf, type Model, modelOf } from "./model.ts"
import { nameList, type RelationSpec, relationsOf } from "./relations.ts"

/** A getter makes a new spec each time, so relations are told apart by what their specs say. */
export function signatureOf(spec: RelationSpec): string {
  const { kind, target, through, foreignKey, references, from, to, orderBy, cascade, removeOrphans, withDeleted } = spec
  const models = [modelOf(target).id, typeof through === "function" ? modelOf(through).id : through]
  return JSON.stringify([kind, models, foreignKey, references, from, to, orderBy, cascade, removeOrphans, withDeleted])
}

const linkModels = new WeakMap<Model, Map<string, Model>>()

/** A link table that has no entity gets one, with the Schemas of the two keys. */
export function linkModel(owner: Model, target: Model, spec: RelationSpec): Model {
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

function endsOf(owner: Model, spec: RelationSpec): ReadonlyArray<Model> {
  const target = modelOf(spec.target)
  return [...hierarchyOf(target), ...(spec.kind === "manyToMany" ? hierarchyOf(linkModel(owner, target, spec)) : [])]
}

/** The other entities that relations lead to, nearest first. A relation that is wrongly defined fails once it is used. */
export function relatedModels(models: ReadonlyArray<Model>, most: number): ReadonlyArray<Model> {
  const reached = new Set(models.flatMap(hierarchyOf))
  const given = reached.size
  for (const model of reached) {
    if (reached.size - given >= most) break
    for (const spec of relationsOf(model).values())
      for (const end of Result.getOrElse(
        Result.try(() => endsOf(model, spec)),
        () => []
      ))
        reached.add(end)
  }
  return [...reached].slice(given, given + most)
}
