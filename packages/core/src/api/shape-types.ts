// The types of `expand` with options. Its signature comes before those without, because a call such as `Where.or` inside
// an argument takes its types from the first signature that the compiler tries.

import type { AnyEntity, FieldsOf, OrderBy, Simplify } from "../entity/types.ts"
import type { Filter } from "../entity/where.ts"
import type { Item, Loaded, OnlyRelations, RelationNames } from "./expansion-types.ts"

export type Expandable = AnyEntity | ReadonlyArray<AnyEntity>

type EntityIn<A> = Extract<Item<A>, AnyEntity>

type FieldName<E extends AnyEntity> = keyof FieldsOf<E> & string

interface RootShapeOptions<E extends AnyEntity> {
  /** The only fields to give. The rows are then plain objects, and a relation's other columns are not selected. */
  readonly $fields?: ReadonlyArray<FieldName<E>>
}

interface RowShapeOptions<E extends AnyEntity> extends RootShapeOptions<E> {
  /** Leaves out the rows that do not match. A relation to one row then gives null. */
  readonly $where?: Filter<E> | undefined
}

interface ListShapeOptions<E extends AnyEntity> extends RowShapeOptions<E> {
  /** Takes the place of the relation's own order. */
  readonly $orderBy?: OrderBy<E> | undefined
  /** The most rows to give for each parent. */
  readonly $limit?: number | undefined
}

/** A relation takes the place of an option with its name. */
type Level<E, Options> = {
  readonly [K in RelationNames<E>]?: true | ShapeOf<Loaded<E[K]>>
} & Omit<Options, RelationNames<E>>

// Named, so that the compiler's messages stay short.
type ExpandRoot<E extends AnyEntity> = Level<E, RootShapeOptions<E>> & {}
type ExpandRow<E extends AnyEntity> = Level<E, RowShapeOptions<E>> & {}
type ExpandList<E extends AnyEntity> = Level<E, ListShapeOptions<E>> & {}

type ShapeOf<A> = [A] extends [ReadonlyArray<unknown>] ? ExpandList<EntityIn<A>> : ExpandRow<EntityIn<A>>

/** The relations to load for `G`, each with `true`, or with options and further relations. */
export type Shape<G> = ExpandRoot<EntityIn<G>>

type KeysOfEach<A> = A extends unknown ? keyof A : never

/** The names, at any level, that `Allowed` does not have. A constraint alone would let them through. */
type UnknownNames<E extends AnyEntity, X, Allowed> = [Allowed] extends [X]
  ? never // Where inference fails, `X` is the constraint itself, which has no end.
  : X extends object
    ? {
        [K in keyof X]-?: K extends RelationNames<E>
          ? UnknownNames<EntityIn<Loaded<E[K]>>, X[K], ShapeOf<Loaded<E[K]>>>
          : K extends keyof Allowed
            ? K extends "$where" | "$orderBy"
              ? Exclude<KeysOfEach<Item<X[K]>>, FieldName<E> | "~condition">
              : never
            : K
      }[keyof X]
    : never

type UnknownIn<G, X> = UnknownNames<EntityIn<G>, X, Shape<G>>

/** Leaves a call with no options to the signatures that give `Expanded`, and one with a mistake to the last. */
export type WithOptions<G, X> = [X] extends [OnlyRelations<EntityIn<G>, X>]
  ? never
  : [UnknownIn<G, X>] extends [never]
    ? unknown
    : never

type NoSuchName<Name, E extends AnyEntity> = ExpandRoot<E> & { readonly "~unknown": Name }

/** `X` if it is right. Otherwise a type that makes the compiler point at the wrong name, and suggest the nearest. */
export type CheckedShape<G, X> = [UnknownIn<G, X>] extends [never]
  ? [X] extends [Shape<G>]
    ? X
    : Shape<G>
  : NoSuchName<UnknownIn<G, X>, EntityIn<G>>

type IfSingle<Name, All = Name> = Name extends unknown ? ([All] extends [Name] ? Name : never) : never

/** The names that a list is sure to hold. One that is built at run time may lack any. */
type SureNames<List> = List extends readonly [infer First, ...infer Rest] ? IfSingle<First> | SureNames<Rest> : never

type Picked<Row, List> =
  List extends ReadonlyArray<infer Name>
    ? Pick<Row, SureNames<List> & keyof Row> & Partial<Pick<Row, Exclude<Name, SureNames<List>> & keyof Row>>
    : Row

type OptionNames<E, X> = Exclude<keyof X, RelationNames<E>>

type ShapedRow<E, X> = E extends AnyEntity
  ? Simplify<
      ("$fields" extends OptionNames<E, X> ? Picked<FieldsOf<E>, X["$fields" & keyof X]> : FieldsOf<E>) & {
        readonly [K in keyof X as K & RelationNames<E>]: ShapedValue<Loaded<E[K & keyof E]>, NonNullable<X[K]>>
      }
    >
  : never

/** Rows that are only filtered, ordered or limited stay entities. */
type ShapedItem<E, X> =
  Record<never, never> extends X
    ? ShapedRow<E, X>
    : keyof X extends Exclude<OptionNames<E, X>, "$fields">
      ? E
      : ShapedRow<E, X>

type ShapedValue<A, X> = X extends true
  ? A
  : A extends ReadonlyArray<infer E>
    ? ReadonlyArray<ShapedItem<E, X>>
    : A extends null
      ? null
      : ShapedItem<A, X> | ("$where" extends OptionNames<A, X> ? null : never)

/** What `expand` gives for an entity or a list. */
export type Shaped<G, X> = G extends ReadonlyArray<infer E> ? Array<ShapedRow<E, X>> : ShapedRow<G, X>
