import type { EffectOrm, Orm } from "@rowbound/core"
import { makeOrm } from "@rowbound/core/plugin"
import { patienceOf, type SqliteOptions, sqlite } from "@rowbound/core/sqlite"
import type * as Effect from "effect/Effect"
import type { DrizzleSelect } from "../selection.ts"
import { sqliteStore } from "./store.ts"

/** A synchronous driver's transaction gives no promise. */
interface AnySqliteDatabase {
  readonly transaction: (body: never) => unknown
}

// Not shared with the other entry point: an application's declarations could not name a type that a chunk exports.
type TransactionOf<Db extends AnySqliteDatabase> = Parameters<Db["transaction"]>[0] extends (
  transaction: infer Transaction
) => unknown
  ? Transaction
  : never

interface Options extends SqliteOptions {
  /** Says that nothing but Rowbound uses this connection. better-sqlite3 and bun:sqlite need that. */
  readonly ownConnection?: boolean
}

/**
 * Plugs Rowbound into a Drizzle database on SQLite, or into a libSQL transaction, which its units then join. Given an
 * Effect, such as the key of a service that holds the database, it gives a Layer that needs that service.
 *
 * @throws DefinitionError for another dialect or an unknown driver, and for a synchronous one without `ownConnection`.
 */
export function rowbound<Db extends AnySqliteDatabase>(db: Db, options?: Options): Orm<TransactionOf<Db>, DrizzleSelect>
export function rowbound<Db extends AnySqliteDatabase, E, R>(
  db: Effect.Effect<Db, E, R>,
  options?: Options
): EffectOrm<TransactionOf<Db>, DrizzleSelect, E, R>
export function rowbound(db: unknown, options: Options = {}): unknown {
  const { dates, dateColumns, busyTimeout, ownConnection, ...rest } = options
  const patience = patienceOf(busyTimeout)
  return makeOrm(db, (given) => sqliteStore(given, patience, ownConnection === true), sqlite(options), rest)
}
