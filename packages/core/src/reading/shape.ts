// What `expand` was asked for. All of it is checked before the first row is read, even the parts that no row will reach.

import * as Effect from "effect/Effect"
import { badOption, checkCount } from "../base/checks.ts"
import { LimitExceeded, ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { limits } from "../base/limits.ts"
import { isPlainObject, type Row } from "../base/values.ts"
import { refused, unknownField } from "../entity/instance.ts"
import { type Model, modelOf } from "../entity/model.ts"
import { type RelationSpec, relationsOf } from "../entity/relations.ts"
import { orderOf, predicateOf } from "../mapping/predicate.ts"
import { specNamed } from "../session/resolve-relation.ts"
import type { Session } from "../session/session.ts"

export interface ShapeOptions {
  readonly fields: ReadonlyArray<string> | undefined
  readonly where: unknown
  readonly orderBy: unknown
  readonly limit: number | undefined
}

/** One level of the tree. */
export interface Shape {
  readonly model: Model
  /** Undefined if none is given. */
  readonly options: ShapeOptions | undefined
  readonly relations: ReadonlyMap<string, Shape>
  /** The rows are given as they are, and not as plain objects. */
  readonly staysEntity: boolean
}

const optionNames = ["$fields", "$where", "$orderBy", "$limit"]

/** `via` is the relation that leads to this level, and undefined at the top. */
export function shapeOf(model: Model, given: unknown, via?: RelationSpec, depth = 1): Shape {
  if (given === true && via !== undefined) return { model, options: undefined, relations: new Map(), staysEntity: true }
  if (!isPlainObject(given)) {
    throw new ValidationError({
      entity: model.name,
      message: "expand takes relation names, each with true or with more relations."
    })
  }
  // A relation takes the place of an option with its name.
  const isOption = ([name]: readonly [string, unknown]): boolean =>
    optionNames.includes(name) && !relationsOf(model).has(name)
  const entries = Object.entries(given)
  const chosen = entries.filter(isOption)
  const options = chosen.length === 0 ? undefined : optionsOf(model, Object.fromEntries(chosen), via)
  const relations = new Map<string, Shape>()
  for (const [name, inner] of entries.filter((entry) => !isOption(entry))) {
    if (depth > limits.expandDepth) throw tooDeep()
    const spec = relationNamed(model, name)
    relations.set(name, shapeOf(modelOf(spec.target), inner, spec, depth + 1))
  }
  const staysEntity = via !== undefined && options !== undefined && options.fields === undefined && relations.size === 0
  return { model, options, relations, staysEntity }
}

function tooDeep(): LimitExceeded {
  const maximum = limits.expandDepth
  return new LimitExceeded({
    limit: "expandDepth",
    maximum,
    message: `expand may nest ${maximum} deep. Expand in steps.`
  })
}

function relationNamed(model: Model, name: string): RelationSpec {
  const isMeantAsOption = name.startsWith("$") || optionNames.includes(`$${name}`)
  if (!isMeantAsOption || relationsOf(model).has(name)) return specNamed(model, name)
  const message = `${model.name} has no relation "${name}". The options of expand are ${optionNames.join(", ")}.`
  throw new ValidationError({ entity: model.name, field: name, message })
}

function optionsOf(model: Model, given: Row, via: RelationSpec | undefined): ShapeOptions {
  const isList = via?.kind === "hasMany" || via?.kind === "manyToMany"
  const misplaced = Object.keys(given).find(
    (name) => !isList && name !== "$fields" && (via === undefined || name !== "$where")
  )
  if (misplaced !== undefined) {
    const place = misplaced === "$where" ? "a relation" : "a hasMany or manyToMany relation"
    throw badOption(misplaced, `inside ${place}`)
  }
  return {
    // An undefined list must not mean every field.
    fields: "$fields" in given ? fieldsOf(model, given.$fields) : undefined,
    where: given.$where,
    orderBy: given.$orderBy,
    limit: checkCount("$limit", given.$limit)
  }
}

function fieldsOf(model: Model, given: unknown): ReadonlyArray<string> {
  if (!Array.isArray(given) || given.some((name) => typeof name !== "string"))
    throw badOption("$fields", "a list of field names")
  const unknown = given.find((name) => model.field(name) === undefined)
  if (unknown === undefined) return given
  throw refused(model, unknownField(model.fields.map(({ name }) => name)).at(unknown, undefined))
}

/** Filters and orders can be checked only against the catalog. */
export const checkTerms = Effect.fnUntraced(function* (session: Session, shape: Shape): Generator<Work<unknown>, void> {
  const { where, orderBy } = shape.options ?? {}
  if (where !== undefined || orderBy !== undefined) {
    const binding = yield* session.bind(shape.model)
    predicateOf(binding, where)
    orderOf(binding, orderBy, false)
  }
  for (const inner of shape.relations.values()) yield* checkTerms(session, inner)
})
