import type { Computed } from "../entity/computed.ts"
import type { AnyEntity, FieldsOf, KeyOf, OrderBy, PatchOf } from "../entity/types.ts"
import type { Filter } from "../entity/where.ts"
import type { Fragment } from "../sql/fragment.ts"

/** A field of a row that is staged but not inserted. Use it as a value in `add`, `insert` or `update`. */
export interface Forward<out A> {
  readonly "~forward": A
}

export type WithForwards<Values> = { readonly [K in keyof Values]: Values[K] | Forward<Values[K]> }

type Increment = Computed<number | bigint | string>

type Now = Computed<Date | string>

/** Text and classes can stand for a number or a time, so for those only the column's type can tell. */
type ComputedFor<A> = A extends number | bigint
  ? Increment
  : A extends Date
    ? Now
    : A extends boolean | null | undefined | Uint8Array | ReadonlyArray<unknown> | Readonly<Record<string, unknown>>
      ? never
      : A extends string
        ? UnlessLiteral<A, Increment | Now>
        : Increment | Now

type UnlessLiteral<A extends string, Then> = Record<never, never> extends Record<A, true> ? Then : never

/** A field's value, an SQL fragment, or one of `Allowed` that fits the field. */
type OrComputed<A, Allowed> = A | Forward<A> | Extract<ComputedFor<A>, Allowed> | Fragment

/** A new row has nothing to increment. */
export type WithComputed<Values> = { readonly [K in keyof Values]: OrComputed<Values[K], Now> }

/** A patch that may have values which the database computes. */
export type Changes<E extends AnyEntity> = {
  readonly [K in keyof PatchOf<E>]: OrComputed<PatchOf<E>[K], Increment | Now>
}

// These two spell out what `PatchOf` and `WithForwards` give, because the compiler's messages then use their short names.

export type PlainChanges<E extends AnyEntity> = { readonly [K in keyof PatchOf<E>]: PatchOf<E>[K] }

export type PendingChanges<E extends AnyEntity> = {
  readonly [K in keyof PatchOf<E>]: PatchOf<E>[K] | Forward<PatchOf<E>[K]>
}

/** The options of any read that can lock its rows. */
export interface LockOptions {
  /** Also gives rows that are soft-deleted. */
  readonly withDeleted?: boolean | undefined
  /** Locks the rows until the transaction ends, and reads them anew. */
  readonly lock?: "update" | "share"
  /** What to do about a row that another transaction has locked. `"fail"` raises `Timeout`. The default is to wait. */
  readonly ifLocked?: "wait" | "fail" | "skip"
}

export type VersionOptions = {
  /** The version that a client saw, as from `If-Match`. If the row has moved on, that is a `VersionConflict`. */
  readonly version?: number | bigint | undefined
  /** Sends options that have `now`, even in a variable, on to the signature with the errors of a write. */
  readonly now?: undefined
}

/** The options of `update` and `save`. */
export interface SaveOptions {
  /** Writes the change at once, and gives the entity as it is stored. */
  readonly now?: boolean | undefined
  /** The version that a client saw. If the row has moved on, that is a `VersionConflict`. */
  readonly version?: number | bigint | string | undefined
}

/** The options of `findOne`. */
export interface FindOneOptions<E extends AnyEntity> extends WhereOptions<E>, LockOptions {}

/** The options of `findFirst`. */
export interface FindFirstOptions<E extends AnyEntity> extends FindOneOptions<E> {
  readonly orderBy?: OrderBy<E> | undefined
  readonly offset?: number | undefined
}

/** The options of `count` and `exists`. */
export interface WhereOptions<E extends AnyEntity> {
  readonly where?: Filter<E> | undefined
  /** Also counts or gives rows that are soft-deleted. */
  readonly withDeleted?: boolean | undefined
}

/** The options of `find` and `stream`. */
export interface FindOptions<E extends AnyEntity> extends WhereOptions<E>, LockOptions {
  readonly orderBy?: OrderBy<E> | undefined
  readonly limit?: number | undefined
  readonly offset?: number | undefined
}

/** The options of `page`. */
export interface PageOptions<E extends AnyEntity> extends WhereOptions<E> {
  readonly orderBy?: OrderBy<E> | undefined
  readonly limit: number
  readonly offset?: number | undefined
}

/** The options of `keyset`. */
export interface KeysetOptions<E extends AnyEntity> extends WhereOptions<E> {
  readonly orderBy?: OrderBy<E> | undefined
  readonly limit: number
  /** A page's `next`. */
  readonly after?: string | null | undefined
  /** A page's `previous`. */
  readonly before?: string | null | undefined
  /** Starts with the last page. */
  readonly fromEnd?: boolean | undefined
}

/** The options of `upsert` and `insertIfAbsent`. */
export interface UpsertOptions<E extends AnyEntity> {
  /** The fields of a unique index. The default is the key for `upsert`, and any unique index for `insertIfAbsent`. */
  readonly on?: (keyof FieldsOf<E> & string) | ReadonlyArray<keyof FieldsOf<E> & string>
}

/** Some rows, and how many match in all. */
export interface Page<E> {
  readonly items: Array<E>
  readonly total: number
}

/** Some rows, and cursors to the pages on either side. A cursor is null where there is no such page. */
export interface KeysetPage<E> {
  readonly items: Array<E>
  readonly next: string | null
  readonly previous: string | null
}

/** What has happened to one row since the last commit. `entity` is the name of its class. */
export type Change<E extends AnyEntity = AnyEntity> = { readonly entity: string; readonly key: KeyOf<E> } & (
  | { readonly kind: "insert"; readonly before: null; readonly after: E }
  | { readonly kind: "update"; readonly before: E; readonly after: E }
  | { readonly kind: "delete"; readonly before: E; readonly after: null }
)
