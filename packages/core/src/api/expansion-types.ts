import type { AnyEntity, FieldsOf, Simplify } from "../entity/types.ts"

export type Loaded<R> = R extends { readonly "~reference": { readonly value: infer A } } ? A : never

export type Item<A> = A extends ReadonlyArray<infer E> ? E : NonNullable<A>

export type RelationNames<E> = {
  [K in keyof E]: E[K] extends { readonly "~reference": unknown } ? K : never
}[keyof E] &
  string

/** The relations to load: `true`, or further relations of their rows. */
export type Expansion<E> = { readonly [K in RelationNames<E>]?: true | Expansion<Item<Loaded<E[K]>>> }

/** Refuses unknown names at every level, which a constraint alone would let through. */
export type OnlyRelations<E, X> = {
  readonly [K in keyof X]: K extends RelationNames<E>
    ? X[K] extends true
      ? true
      : OnlyRelations<Item<Loaded<E[K]>>, X[K]>
    : never
}

type ExpandedValue<A, X> = X extends true
  ? A
  : A extends ReadonlyArray<infer E>
    ? ReadonlyArray<Expanded<E, X>>
    : A extends null
      ? null
      : Expanded<A, X>

/** An entity's fields and its loaded relations, as a plain object. The rows at the ends of the tree stay entities. */
export type Expanded<E, X> = E extends AnyEntity
  ? Simplify<FieldsOf<E> & { readonly [K in keyof X & keyof E]: ExpandedValue<Loaded<E[K]>, X[K]> }>
  : never
