import type { Instance } from "./instance.ts"
import { Loadable } from "./loadable.ts"
import type { Model } from "./model.ts"
import type { EntityType } from "./types.ts"

export interface RelationSpec {
  readonly kind: "belongsTo" | "hasOne" | "hasMany" | "manyToMany"
  readonly target: EntityType
  readonly foreignKey?: string | ReadonlyArray<string>
  readonly references?: string | ReadonlyArray<string>
  readonly through?: string | EntityType
  readonly from?: string | ReadonlyArray<string>
  readonly to?: string | ReadonlyArray<string>
  readonly orderBy?: unknown
  readonly cascade?: boolean
  readonly removeOrphans?: boolean
  readonly withDeleted?: boolean
}

export const nameList = (names: string | ReadonlyArray<string> | undefined): ReadonlyArray<string> =>
  [names ?? []].flat()

export class RelationReference extends Loadable {
  constructor(
    readonly owner: Instance,
    readonly spec: RelationSpec
  ) {
    super()
  }
}

const declared = new WeakMap<Model, ReadonlyMap<string, RelationSpec>>()

/** Finds a class's relations by running its getters once, on an empty object. */
export function relationsOf(model: Model): ReadonlyMap<string, RelationSpec> {
  const known = declared.get(model)
  if (known !== undefined) return known
  const specs = new Map<string, RelationSpec>()
  // While modules are still loading, a target may not be defined yet.
  let isComplete = true
  const blank = Object.create(model.type.prototype)
  for (let level = model.type.prototype; level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (get === undefined) continue
      try {
        const value: unknown = blank[name]
        if (!(value instanceof RelationReference)) continue
        specs.set(name, value.spec)
        isComplete &&= value.spec.target !== undefined
      } catch (error) {
        // Otherwise the getter computes from the fields, and is no relation.
        isComplete &&= !(error instanceof ReferenceError)
      }
    }
  }
  if (isComplete) declared.set(model, specs)
  return specs
}
