import type { NotFound, TooManyRows } from "../base/errors.ts"
import type { Instance } from "../entity/instance.ts"
import type { RelationSpec } from "../entity/relations.ts"
import { RelationReference } from "../entity/relations.ts"
import type { AnyEntity, EntityType, FieldsOf, OrderBy } from "../entity/types.ts"
import type { Reference } from "./unit.ts"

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
  /** Also gives rows that are soft-deleted. */
  readonly withDeleted?: boolean
}

const reference = <A, Error>(owner: unknown, spec: object): Reference<A, Error> =>
  new RelationReference(owner as Instance, spec as RelationSpec) as unknown as Reference<A, Error>

/** The row that the owner's foreign key points at, or null where that key is NULL. */
export function belongsTo<Row, Target extends AnyEntity, const Names extends FieldNames<NoInfer<Row>>>(
  owner: Owner<Row>,
  target: EntityType<Target>,
  foreignKey: Names,
  options?: {
    /** The target's fields that the foreign key refers to, if not its key. */
    readonly references?: FieldNames<FieldsOf<Target>>
    /** Gives the row even if it is soft-deleted. */
    readonly withDeleted?: boolean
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
    /** Also gives rows that are soft-deleted. */
    readonly withDeleted?: boolean
  }
): Reference<ReadonlyArray<Target>> {
  return reference(owner, { ...options, kind: "manyToMany", target })
}
