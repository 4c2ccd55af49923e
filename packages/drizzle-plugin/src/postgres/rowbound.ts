import type { EffectOrm, Orm, RowboundOptions } from "@rowbound/core"
import { makeOrm } from "@rowbound/core/plugin"
import { postgres } from "@rowbound/core/postgres"
import type * as Effect from "effect/Effect"
import type { AnyDatabase, TransactionOf } from "../database.ts"
import type { DrizzleSelect } from "../selection.ts"
import { drizzleStore } from "./store.ts"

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
