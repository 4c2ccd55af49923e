import type { EffectOrm, Orm, RowboundOptions, Target } from "@rowbound/core"
import { makeOrm, type TableAliases } from "@rowbound/core/plugin"
import { postgres } from "@rowbound/core/postgres"
import type * as Effect from "effect/Effect"
import type { AliasedExpression, Kysely, Transaction } from "kysely"
import { kyselyStore } from "./store.ts"

/** The second argument of a `query` callback. It writes the select list for an entity or a tree. */
export type KyselySelect = <T extends Target>(
  target: T,
  aliases?: TableAliases<T>
) => Array<AliasedExpression<unknown, string>>

/**
 * Plugs Rowbound into a Kysely instance, or into a transaction, which its units then join. Given an Effect, such as
 * the key of a service that holds the instance, it gives a Layer that needs that service.
 *
 * @throws DefinitionError for a dialect other than PostgreSQL.
 */
export function rowbound<DB>(db: Kysely<DB>, options?: RowboundOptions): Orm<Kysely<DB>, KyselySelect, Transaction<DB>>
export function rowbound<DB, E, R>(
  db: Effect.Effect<Kysely<DB>, E, R>,
  options?: RowboundOptions
): EffectOrm<Kysely<DB>, KyselySelect, E, R>
export function rowbound(db: unknown, options?: RowboundOptions): unknown {
  return makeOrm(db, kyselyStore, postgres, options)
}
