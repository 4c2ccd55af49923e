import type { EffectOrm, Orm, RowboundOptions } from "@rowbound/core"
import { makeOrm, type Store } from "@rowbound/core/plugin"
import { postgres, render } from "@rowbound/core/postgres"
import type * as Effect from "effect/Effect"
import { type Kysely, PostgresIntrospector, type Transaction } from "kysely"
import type { KyselySelect } from "../select.ts"
import { checkedKysely, kyselyStore } from "../store.ts"

function storeOf(given: unknown): Store {
  const db = checkedKysely(
    given,
    '"a"$1',
    "rowbound/kysely works with PostgreSQL: use Kysely's PostgresDialect or PGliteDialect. For SQLite, import from rowbound/kysely/sqlite."
  )
  return kyselyStore(db, {
    render,
    // Before 0.29, which added this method, the options of a query were its id.
    canCancel: "$pickTables" in db,
    introspect: (on) => new PostgresIntrospector(on),
    transaction: (body) => db.transaction().execute(body),
    joined: (transaction) => transaction
  })
}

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
  return makeOrm(db, storeOf, postgres, options)
}
