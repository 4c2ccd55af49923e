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
  const blank = Object.create(model.type.prototype)
  for (let level = model.type.prototype; level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (get === undefined) continue
      try {
        const value: unknown = blank[name]
        if (value instanceof RelationReference) specs.set(name, value.spec)
      } catch {
        // A getter that computes from the fields is no relation.
      }
    }
  }
  declared.set(model, specs)
  return specs
}
