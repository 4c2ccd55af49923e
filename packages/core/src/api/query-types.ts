import type * as Duration from "effect/Duration"
import type * as Schema from "effect/Schema"
import type { TooManyRows } from "../base/errors.ts"
import type { EntityType } from "../entity/types.ts"
import type { Target } from "../mapping/target.ts"

/** What a Kysely or Drizzle query has in common. */
export interface Executable {
  execute(): Promise<unknown>
}

export type RowOf<Q extends Executable> =
  Awaited<ReturnType<Q["execute"]>> extends infer Result
    ? Result extends ReadonlyArray<infer Row>
      ? Row
      : NonNullable<Result>
    : never

export interface CacheOptions {
  /** The tables that the query reads. Without them, any commit that writes clears the result. */
  readonly tables?: ReadonlyArray<EntityType | string>
  readonly timeToLive?: Duration.Input
}

/** The options of a stream. */
export interface StreamOptions {
  /** How many rows one round trip brings. The default is 1,000. */
  readonly fetchSize?: number
}

/** A tree fails with `TooManyRows` where a single child has several rows. */
export type TreeError<T> = T extends { readonly "~mapping": unknown } ? TooManyRows : never

export type CallTargets = { readonly [name: string]: readonly [Target] | Schema.ConstraintDecoder<unknown> }
