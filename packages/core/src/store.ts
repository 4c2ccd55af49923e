// What a host does. Each plugin implements this on the public API of Kysely or Drizzle.

import type { TableName, Zone } from "./base/catalog.ts"
import type { Loan } from "./base/loan.ts"
import type { Prepared, Statement, TableSource } from "./base/statement.ts"

/** One entry of a select list that Rowbound writes for the user. */
export interface SelectedColumn {
  readonly expression: string
  readonly alias: string
}

export type SelectHelper = (target: never, aliases?: never) => ReadonlyArray<SelectedColumn>

export interface Reserved {
  readonly store: Store
  release(): void
}

/** All that core needs from a host. One store stands for the database, and one for each open transaction. */
export interface Store {
  readonly isTransaction: boolean
  /** The zone of zoneless timestamps, if the host fixes it rather than leaving it to the driver. */
  readonly zone: Zone | undefined
  /** The driver is known to have real transactions. Any other must show that with its first one. */
  readonly isKnownDriver: boolean
  /** No plugin of the host can change a statement's meaning, or refuse its result. */
  readonly isTransparent: boolean
  /** Whatever hands this store's `db` to the user's code must note that here. */
  readonly loan: Loan
  /** The store for a transaction that the user opened on the same host. */
  join(transaction: unknown): Store
  /** Commits when `body` resolves and rolls back when it rejects. `readOnly` is for a database that must know it first. */
  transaction(body: (store: Store) => Promise<void>, readOnly: boolean): Promise<void>
  /** A store whose next statement need not wait for a connection. Undefined if the host cannot promise that. */
  reserve(): Promise<Reserved | undefined>
  locate(table: TableSource): TableName
  prepare(statement: Statement): Prepared
  /** The host's `db` for the user's code. `check` throws once it may no longer be used. */
  lend(check: () => void): unknown
  /**
   * Calls the user's function with the host's `db` and a select helper. Its query can be prepared on this store, or on a
   * transaction that opens later. Whatever else the user sends through that `db` goes where `enter` says.
   */
  buildQuery(
    build: (db: never, select: never) => unknown,
    select: SelectHelper,
    enter: () => Promise<Store>
  ): (store: Store) => Prepared
  /** The driver's error inside the host's wrapper. */
  unwrap(error: unknown): unknown
  /** Tells the host's own cache which tables a commit wrote. */
  committed?(tables: ReadonlyArray<TableName>): Promise<void>
}
