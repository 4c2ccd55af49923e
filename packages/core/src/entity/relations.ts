import { Effect, Effectable } from "effect"
import { UnitOfWork } from "../api/service.ts"
import type { FlushError, NotFound, TooManyRows } from "../base/errors.ts"
import type { Instance } from "./instance.ts"
import type { Model } from "./model.ts"
import type { AnyEntity, EntityType, FieldsOf, OrderBy } from "./types.ts"

/** A value that a unit can load: `yield*` it, or pass it to `uow.load`. `Error` is what it adds to a read's errors. */
export interface Reference<A, Error = never> extends Effect.Effect<A, FlushError | Error, UnitOfWork> {
  readonly "~reference": { readonly value: A; readonly error: Error }
}

type FieldNames<Row> = (keyof Row & string) | readonly [keyof Row & string, ...ReadonlyArray<keyof Row & string>]

interface Owner<Row> {
  readonly "~entity": { readonly row: Row }
}

type NullIfAny<Row, Names> = null extends Row[(Names extends ReadonlyArray<infer Name> ? Name : Names) & keyof Row]
  ? null
  : never

interface ChildOptions<Row> {
  /** The owner's fields that the foreign key refers to, if not its key. */
  readonly references?: FieldNames<Row>
  /** Removing the owner removes these rows too. */
  readonly cascade?: boolean
  /** A row that is unlinked from its owner is removed, rather than kept with a NULL. Implies `cascade`. */
  readonly removeOrphans?: boolean
}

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
}

export abstract class Loadable extends Effectable.Class<unknown, unknown, UnitOfWork> {
  asEffect(): Effect.Effect<unknown, unknown, UnitOfWork> {
    return Effect.flatMap(UnitOfWork, (uow) => uow.load(this as unknown as Reference<unknown>))
  }
}

export class RelationReference extends Loadable {
  constructor(
    readonly owner: Instance,
    readonly spec: RelationSpec
  ) {
    super()
  }
}

const reference = <A, Error>(owner: unknown, spec: object): Reference<A, Error> =>
  new RelationReference(owner as Instance, spec as RelationSpec) as unknown as Reference<A, Error>

/** The row that the owner's foreign key points at, or null where that key is NULL. */
export function belongsTo<Row, Target extends AnyEntity, const Names extends FieldNames<NoInfer<Row>>>(
  owner: Owner<Row>,
  target: EntityType<Target>,
  foreignKey: Names,
  options?: {
    /** The target's fields that the foreign key refers to, if not its key. */ readonly references?: FieldNames<
      FieldsOf<Target>
    >
  }
): Reference<Target | NullIfAny<Row, Names>, NotFound | TooManyRows> {
  return reference(owner, { ...options, kind: "belongsTo", target, foreignKey })
}

/** The one row whose foreign key points at the owner, or null. */
export function hasOne<Row, Target extends AnyEntity>(
  owner: Owner<Row>,
  target: EntityType<Target>,
  foreignKey: FieldNames<FieldsOf<Target>>,
  options?: ChildOptions<NoInfer<Row>>
): Reference<Target | null, TooManyRows> {
  return reference(owner, { ...options, kind: "hasOne", target, foreignKey })
}

/** The rows whose foreign key points at the owner, ordered by `orderBy` and then by key. */
export function hasMany<Row, Target extends AnyEntity>(
  owner: Owner<Row>,
  target: EntityType<Target>,
  foreignKey: FieldNames<FieldsOf<Target>>,
  options?: ChildOptions<NoInfer<Row>> & { readonly orderBy?: OrderBy<NoInfer<Target>> }
): Reference<ReadonlyArray<Target>> {
  return reference(owner, { ...options, kind: "hasMany", target, foreignKey })
}

/** The rows that a link table joins to the owner, ordered by `orderBy` and then by key. */
export function manyToMany<Target extends AnyEntity>(
  owner: AnyEntity,
  target: EntityType<Target>,
  options: {
    /** The link table's name, or its entity. */
    readonly through: string | EntityType
    /** The link's fields that hold the owner's key. */
    readonly from: string | ReadonlyArray<string>
    /** The link's fields that hold the target's key. */
    readonly to: string | ReadonlyArray<string>
    readonly orderBy?: OrderBy<NoInfer<Target>>
    /** Removing the owner removes its links, but never the targets. */
    readonly cascade?: boolean
  }
): Reference<ReadonlyArray<Target>> {
  return reference(owner, { ...options, kind: "manyToMany", target })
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
