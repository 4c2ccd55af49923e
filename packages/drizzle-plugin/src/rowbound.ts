import type { EffectOrm, Orm, RowboundOptions, Target } from "@rowbound/core"
import { makeOrm, type TableAliases } from "@rowbound/core/plugin"
import { postgres } from "@rowbound/core/postgres"
import type { SQL } from "drizzle-orm"
import type * as Effect from "effect/Effect"
import { drizzleStore } from "./store.ts"

/** The second argument of a `query` callback. It writes the selection for an entity or a tree. */
export type DrizzleSelect = <T extends Target>(target: T, aliases?: TableAliases<T>) => Record<string, SQL.Aliased>

interface AnyDatabase {
  readonly transaction: (body: never) => Promise<unknown>
}

type TransactionOf<Db extends AnyDatabase> = Parameters<Db["transaction"]>[0] extends (
  transaction: infer Transaction
) => unknown
  ? Transaction
  : never

/**
 * Plugs Rowbound into a Drizzle database, or into a transaction, which its units then join. Given an Effect, such as
 * the key of a service that holds the database, it gives a Layer that needs that service.
 *
 * @throws DefinitionError for a dialect other than PostgreSQL.
 */
export function rowbound<Db extends AnyDatabase>(
  db: Db,
  options?: RowboundOptions
): Orm<TransactionOf<Db>, DrizzleSelect>
export function rowbound<Db extends AnyDatabase, E, R>(
  db: Effect.Effect<Db, E, R>,
  options?: RowboundOptions
): EffectOrm<TransactionOf<Db>, DrizzleSelect, E, R>
export function rowbound(db: unknown, options?: RowboundOptions): unknown {
  return makeOrm(db, drizzleStore, postgres, options)
}
