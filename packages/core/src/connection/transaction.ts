// Opens a transaction, or a savepoint in the user's own, and holds it until the unit decides.

import { CommitUnknown } from "../base/errors.ts"
import type { RowSet } from "../base/statement.ts"
import { raw } from "../base/template.ts"
import type { Transactions } from "../dialect.ts"
import type { Store } from "../store.ts"

/** An open transaction. */
export interface Held {
  readonly store: Store
  commit(): Promise<void>
  /** Never rejects: if the connection is gone, the server has rolled back by itself. */
  rollBack(): Promise<void>
}

export const ignore = (): void => {}

export const sendText = async (store: Store, text: string): Promise<RowSet> =>
  store.prepare({ kind: "raw", sql: raw(text) }).run(undefined)

const orRollBack = <A>(work: Promise<A>, rollBack: Held["rollBack"]): Promise<A> =>
  work.catch((error) => rollBack().then(() => Promise.reject(error)))

/** The server takes a savepoint only inside a transaction that can still commit. */
const checkName = "rowbound_check"

const sendCheck = (store: Store, text: string): Promise<RowSet> => sendText(store, `/* rowbound: check */ ${text}`)

/** Both hosts offer a transaction as a callback. This keeps that callback waiting. */
export function hold(store: Store, transactions: Transactions, readOnly: boolean): Promise<Held> {
  return new Promise((opened, failed) => {
    const ended: Promise<void> = store.transaction(
      (inner) =>
        new Promise<void>((resolve, reject) => {
          const rollBack = (): Promise<void> => {
            reject(new Error("Rolled back by Rowbound"))
            return ended.catch(ignore)
          }
          const commit = async (wasLent: boolean): Promise<void> => {
            if (wasLent) await orRollBack(sendCheck(inner, transactions.savepoint(checkName)), rollBack)
            resolve()
            return ended
          }
          opened({ store: inner, commit: () => inner.loan.recall(commit), rollBack })
        }),
      readOnly
    )
    ended.catch(failed)
  })
}

export async function commitAfter(held: Held, statements: Iterable<string>): Promise<void> {
  for (const text of statements) await orRollBack(sendText(held.store, text), held.rollBack)
  return held.commit()
}

/** Rejects for a driver whose transaction is none, such as one that sends each statement in a request of its own. */
export async function proven(held: Held, transactions: Transactions): Promise<Held> {
  for (const text of [transactions.savepoint(checkName), transactions.release(checkName)])
    await orRollBack(sendCheck(held.store, text), held.rollBack)
  return held
}

/** For a driver that may swap connections: commits only the very transaction that was opened. */
export async function marked(
  held: Held,
  marks: NonNullable<Transactions["marks"]>,
  swaps: () => boolean
): Promise<Held> {
  const mark = Math.floor(Math.random() * 2 ** 31)
  await orRollBack(sendCheck(held.store, marks.set(mark)), held.rollBack)
  const commit = async (): Promise<void> => {
    if (!swaps()) return held.commit()
    const { rows } = await orRollBack(sendCheck(held.store, marks.read), held.rollBack)
    if (rows[0]?.mark === String(mark)) return held.commit()
    // The connection is now someone else's, so it gets neither COMMIT nor ROLLBACK.
    throw new CommitUnknown({
      retryable: false,
      original: () => undefined,
      message:
        "The connection was lost, and the driver went on with another. Earlier writes are gone, and later ones may be stored: check them. postgres.js 4 does not do this."
    })
  }
  return { ...held, commit }
}

/** Inside the user's transaction, a savepoint makes the unit all or nothing. */
export async function holdWithin(store: Store, name: string, transactions: Transactions): Promise<Held> {
  const send = (text: string): Promise<void> => sendText(store, text).then(ignore)
  await send(transactions.savepoint(name))
  const release = () => send(transactions.release(name))
  const rollBack = () => send(transactions.rollBackTo(name)).then(release).catch(ignore)
  return { store, commit: () => orRollBack(release(), rollBack), rollBack }
}
