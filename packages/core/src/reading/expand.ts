import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import { type Model, modelOfInstance } from "../entity/model.ts"
import { specNamed } from "../session/resolve-relation.ts"
import type { Session } from "../session/session.ts"
import { loadShaped } from "./load-shaped.ts"
import { type Loader, loadRelated, type Related, relatedValue } from "./relations.ts"
import { checkTerms, type Shape, shapeOf } from "./shape.ts"

export const expand = Effect.fnUntraced(function* (
  session: Session,
  entities: ReadonlyArray<Instance>,
  relations: unknown
): Generator<Work<unknown>, Array<unknown>> {
  const shapes = [...new Set(entities.map(modelOfInstance))].map((model) => shapeOf(model, relations))
  for (const shape of shapes) yield* checkTerms(session, shape)
  if (shapes[0] === undefined) return []
  const nodes = yield* nodesOf(session, entities, shapes[0], modelOfInstance)
  return entities.map((entity) => nodes.get(entity))
})

const nodesOf = Effect.fnUntraced(function* (
  session: Session,
  rows: ReadonlyArray<Instance>,
  shape: Shape,
  modelOfRow: (row: Instance) => Model
): Generator<Work<unknown>, Map<Instance, Row>> {
  const fields = shape.options?.fields
  const nodeOf = (row: Instance): Row =>
    fields === undefined ? { ...row } : Object.fromEntries(fields.map((name) => [name, row[name]]))
  const nodes = new Map(rows.map((row): [Instance, Row] => [row, nodeOf(row)]))
  const owners = [...nodes.keys()]
  for (const [name, inner] of shape.relations) {
    const related = yield* loadRelated(session, owners, (model) => specNamed(model, name), loaderOf(inner), modelOfRow)
    const isFiltered = inner.options?.where !== undefined
    // The filter may have left the row out, so a foreign key that finds none need not dangle.
    const values = related.map((it) => relatedValue(isFiltered && it.rows?.length === 0 ? { ...it, rows: null } : it))
    const below = inner.staysEntity
      ? undefined
      : yield* nodesOf(
          session,
          values.flatMap((value) => value ?? []),
          inner,
          inner.options?.fields === undefined ? modelOfInstance : modelsOfPartial(related)
        )
    owners.forEach((owner, index) => {
      const value = values[index] ?? null
      const node = nodes.get(owner) as Row
      if (below === undefined || value === null) node[name] = value
      else node[name] = Array.isArray(value) ? value.map((item) => below.get(item)) : below.get(value as Instance)
    })
  }
  return nodes
})

const loaderOf = ({ options, relations }: Shape): Loader | undefined =>
  options && ((session, relation, keys) => loadShaped(session, relation, keys, options, [...relations.keys()]))

/** A partial row has no class to tell its model. */
function modelsOfPartial(related: ReadonlyArray<Related>): (row: Instance) => Model {
  const models = new Map<Instance, Model>()
  for (const { relation, rows } of related) for (const row of rows ?? []) models.set(row, relation.target.model)
  return (row) => models.get(row) as Model
}
