import { type ConnectionProvider, type Dialect, type Driver, Kysely, Transaction } from "kysely"
import type { Engine } from "./engine.ts"
import type { AnyKysely } from "./statement.ts"

export type Provide = ConnectionProvider["provideConnection"]

export const providerOf =
  (db: AnyKysely): Provide =>
  (...given) =>
    db.getExecutor().provideConnection(...given)

/** Such a `db` asks its dialect for nothing else, and its driver for nothing. */
function partsOf(db: AnyKysely, provideConnection: Provide, introspect: Engine["introspect"]) {
  const dialect = { createIntrospector: introspect } as Partial<Dialect> as Dialect
  const executor = db.getExecutor().withConnectionProvider({ provideConnection })
  return { config: { dialect }, dialect, driver: {} as Driver, executor }
}

/** A transaction with the plugins of `db`, which asks `provide` for the connection of each statement. */
export const routedTransaction = (...given: Parameters<typeof partsOf>): AnyKysely => new Transaction(partsOf(...given))

/** The same outside a transaction. It cannot open one. */
export const routedDb = (...given: Parameters<typeof partsOf>): AnyKysely => new Kysely(partsOf(...given))
