import { type Dialect, type Driver, PostgresIntrospector, Transaction } from "kysely"
import type { AnyKysely } from "./statement.ts"

/** Runs a statement on the `db` that it belongs on. */
type Send = <A>(statement: (db: AnyKysely) => Promise<A>) => Promise<A>

/** A transaction asks its dialect for nothing else, and its driver for nothing. */
const dialect = { createIntrospector: (db: AnyKysely) => new PostgresIntrospector(db) } as Partial<Dialect> as Dialect

/** A transaction with the plugins of `db`, which finds its connection anew for each statement. */
export function routedDb(db: AnyKysely, send: Send): AnyKysely {
  const executor = db.getExecutor().withConnectionProvider({
    provideConnection: (...given) => send((target) => target.getExecutor().provideConnection(...given))
  })
  return new Transaction({ config: { dialect }, dialect, driver: {} as Driver, executor })
}
