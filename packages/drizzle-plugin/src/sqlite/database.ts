import type { RowSet } from "@rowbound/core/plugin"
import type { Manner } from "@rowbound/core/sqlite"
import type { SQL } from "drizzle-orm"
import type { Cached, Query } from "../database.ts"

/** The part of a Drizzle database or transaction that Rowbound uses. A synchronous driver gives no promises. */
export interface Database extends Cached {
  run(query: SQL): unknown
  all(query: SQL): unknown
  values(query: SQL): unknown
  transaction(body: (transaction: Database) => unknown): unknown
  readonly dialect: { sqlToQuery(query: SQL): Query }
  readonly session: object
  readonly $client?: unknown
  readonly $primary?: Database
}

/** What differs between Drizzle's drivers for SQLite. */
export interface Driver {
  /** For a read outside any transaction. */
  outside<A>(work: () => A | PromiseLike<A>): Promise<A>
  /** Commits when `body` resolves and rolls back when it rejects. */
  transaction(manner: Manner, body: (transaction: Database) => Promise<void>): Promise<void>
  /** Throws if a unit cannot work in a transaction that the user opened. */
  checkJoinable(): void
  send(db: Database, query: SQL, text: string): RowSet | Promise<RowSet>
}
