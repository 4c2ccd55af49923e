// Kysely has one connection to SQLite, and makes all who want it wait without a limit.

import { abortedEarlier, type Row } from "@rowbound/core/plugin"
import { type Line, patiently, startTimer, Turns, waitedTooLong } from "@rowbound/core/sqlite"
import { CompiledQuery, type DatabaseConnection, SqliteIntrospector } from "kysely"
import type { Engine } from "../engine.ts"
import { providerOf, routedDb, routedTransaction } from "../routed-db.ts"
import type { AnyKysely } from "../statement.ts"

export const introspect: Engine["introspect"] = (db) => new SqliteIntrospector(db)

const lineOn =
  (connection: DatabaseConnection): Line =>
  async (text) =>
    (await connection.executeQuery<Row>(CompiledQuery.raw(text))).rows

/** For a `db` that is tied to one connection. */
export const lineOf =
  (db: AnyKysely): Line =>
  (text) =>
    providerOf(db)((connection) => lineOn(connection)(text))

/** Every `db` that is derived from another has the same adapter. */
export const turnsOf = (db: AnyKysely): Turns => Turns.of(db.getExecutor().adapter)

/** Waits for the other units, and then for the application, which may be awaiting this very unit in a transaction. */
export function inTurn<Held, A>(
  db: AnyKysely,
  patience: number,
  acquire: (use: (held: Held) => Promise<A | undefined>) => Promise<A | undefined>,
  use: (held: Held) => Promise<A>
): Promise<A> {
  const acquired = (): Promise<A> =>
    new Promise((resolve, reject) => {
      let isLate = false
      const timer = startTimer(patience, () => {
        isLate = true
        reject(waitedTooLong())
      })
      const start = async (held: Held): Promise<A | undefined> => {
        clearTimeout(timer)
        return isLate ? undefined : use(held)
      }
      acquire(start).then(resolve as (result: A | undefined) => void, (error) => {
        clearTimeout(timer)
        reject(error)
      })
    })
  return turnsOf(db).take(patience, acquired)
}

/** Rowbound sends only reads here, so one that finds the database busy can be repeated. */
export const outsideTransactions = (db: AnyKysely, patience: number): AnyKysely =>
  routedDb(
    db,
    (consumer) =>
      inTurn(db, patience, providerOf(db), (connection: DatabaseConnection) =>
        patiently(patience, () => consumer(connection))
      ),
    introspect
  )

/** SQL has no other way to ask than a BEGIN, which fails inside a transaction. */
async function isInTransaction(line: Line): Promise<boolean> {
  const refusal = await line("/* rowbound: check */ begin").then(
    () => undefined,
    (error: unknown) => String(error)
  )
  if (refusal === undefined) await line("/* rowbound: check */ rollback").catch(() => {})
  return refusal !== undefined
}

/**
 * Some failures, such as ON CONFLICT ROLLBACK, end the transaction. If the user's code catches one, each later statement
 * would commit by itself. So this refuses them, and any that come once `hasEnded`.
 */
export function guarded(transaction: AnyKysely, hasEnded = (): boolean => false): AnyKysely {
  let isLost = false
  return routedTransaction(
    transaction,
    (consumer) =>
      providerOf(transaction)(async (connection) => {
        if (isLost || hasEnded()) throw abortedEarlier()
        try {
          return await consumer(connection)
        } catch (error) {
          isLost = !(await isInTransaction(lineOn(connection)))
          throw error
        }
      }),
    introspect
  )
}
