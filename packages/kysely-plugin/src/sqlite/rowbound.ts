import type { EffectOrm, Orm } from "@rowbound/core"
import { makeOrm, type Store } from "@rowbound/core/plugin"
import { changeIn, patienceOf, render, type SqliteOptions, sqlite } from "@rowbound/core/sqlite"
import type * as Effect from "effect/Effect"
import type { Kysely, Transaction } from "kysely"
import type { KyselySelect } from "../select.ts"
import { checkedKysely, kyselyStore } from "../store.ts"
import { guarded, introspect, outsideTransactions } from "./connections.ts"
import { transactionsOn } from "./transactions.ts"

function storeOf(given: unknown, patience: number): Store {
  const db = checkedKysely(
    given,
    '"a"?',
    "rowbound/kysely/sqlite works with SQLite: use Kysely's SqliteDialect. For PostgreSQL, import from rowbound/kysely."
  )
  return kyselyStore(db.isTransaction ? guarded(db) : outsideTransactions(db, patience), {
    render,
    canCancel: false,
    returnsChanges: (text) => changeIn(text) === "returning",
    introspect,
    transaction: transactionsOn(db, patience),
    joined: (transaction) => guarded(transaction)
  })
}

/**
 * Plugs Rowbound into a Kysely instance on SQLite, or into a transaction, which its units then join. Given an Effect,
 * such as the key of a service that holds the instance, it gives a Layer that needs that service.
 *
 * @throws DefinitionError for a dialect other than SQLite.
 */
export function rowbound<DB>(db: Kysely<DB>, options?: SqliteOptions): Orm<Kysely<DB>, KyselySelect, Transaction<DB>>
export function rowbound<DB, E, R>(
  db: Effect.Effect<Kysely<DB>, E, R>,
  options?: SqliteOptions
): EffectOrm<Kysely<DB>, KyselySelect, E, R>
export function rowbound(db: unknown, options: SqliteOptions = {}): unknown {
  const { dates, dateColumns, busyTimeout, ...rest } = options
  const patience = patienceOf(busyTimeout)
  return makeOrm(db, (given) => storeOf(given, patience), sqlite(options), rest)
}
