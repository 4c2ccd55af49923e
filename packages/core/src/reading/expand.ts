import { Effect } from "effect"
import { LimitExceeded, ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { limits } from "../base/limits.ts"
import { isPlainObject, type Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import { type Model, modelOf, modelOfInstance } from "../entity/model.ts"
import { specNamed } from "../session/resolve-relation.ts"
import type { Session } from "../session/session.ts"
import { loadRelated, relatedValue } from "./relations.ts"

/** The whole request is checked before the first statement, even the parts that no row will reach. */
function check(model: Model, relations: unknown, depth: number): void {
  if (depth > limits.expandDepth) {
    const maximum = limits.expandDepth
    throw new LimitExceeded({
      limit: "expandDepth",
      maximum,
      message: `expand may nest ${maximum} deep. Expand in steps.`
    })
  }
  if (!isPlainObject(relations)) {
    throw new ValidationError({
      entity: model.name,
      message: "expand takes relation names, each with true or with more relations."
    })
  }
  for (const [name, inner] of Object.entries(relations)) {
    const { target } = specNamed(model, name)
    if (inner !== true) check(modelOf(target), inner, depth + 1)
  }
}

export function expand(session: Session, entities: ReadonlyArray<Instance>, relations: unknown): Work<Array<unknown>> {
  for (const model of new Set(entities.map(modelOfInstance))) check(model, relations, 1)
  return Effect.map(nodesOf(session, entities, relations as Row), (nodes) =>
    entities.map((entity) => nodes.get(entity))
  )
}

const nodesOf = Effect.fnUntraced(function* (
  session: Session,
  entities: ReadonlyArray<Instance>,
  relations: Row
): Generator<Work<unknown>, Map<Instance, Row>> {
  const nodes = new Map(entities.map((entity): [Instance, Row] => [entity, { ...entity }]))
  const owners = [...nodes.keys()]
  for (const [name, inner] of Object.entries(relations)) {
    const values = (yield* loadRelated(session, owners, (model) => specNamed(model, name))).map(relatedValue)
    const below =
      inner === true
        ? undefined
        : yield* nodesOf(
            session,
            values.flatMap((value) => value ?? []),
            inner as Row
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
