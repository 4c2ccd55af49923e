// libSQL's client keeps a pool for a file, and gives a transaction a connection of its own. In memory it has one
// connection, and refuses other statements while a transaction holds that.

import type { Row, RowSet } from "@rowbound/core/plugin"
import { isBusy, type Line, patiently, Turns, transact } from "@rowbound/core/sqlite"
import { driverErrorIn } from "../../database.ts"
import { overriding, withSession } from "../../sessions.ts"
import type { Database, Driver } from "../database.ts"

interface ResultSet {
  readonly columns: ReadonlyArray<string>
  readonly rows: ReadonlyArray<ArrayLike<unknown>>
  readonly rowsAffected: number
}

interface Transaction {
  readonly closed: boolean
  execute(text: string): Promise<ResultSet>
  executeMultiple(text: string): Promise<void>
  close(): void
}

interface Client {
  readonly protocol: string
  execute(text: string): Promise<ResultSet>
  transaction(mode: "deferred"): Promise<Transaction>
}

/** A row of libSQL's has no property for a column that is called `length`, or by a number. */
function rowSetOf({ columns, rows, rowsAffected }: ResultSet): RowSet {
  const plain = rows.map((values) => {
    const row: Row = {}
    for (let index = 0; index < columns.length; index++) row[columns[index] as string] = values[index]
    return row
  })
  return { rows: plain, affected: rowsAffected, names: columns }
}

/**
 * The client's own BEGIN and COMMIT are not reset when they meet SQLITE_BUSY, which spoils the connection. So the
 * transaction opens with no lock, and the two go through `executeMultiple`, which does reset them.
 */
function lineOf(client: Client, transaction: Transaction): Line {
  return async (text) => {
    if (text === "begin") return []
    if (text === "begin immediate") {
      // Inside a transaction this takes the lock, and only then fails.
      await transaction.executeMultiple(text).catch((error) => (isBusy(error) ? Promise.reject(error) : undefined))
    } else if (text === "commit" || text === "rollback") {
      await transaction.executeMultiple(text)
    } else if (transaction.closed) {
      // The pool hands out the connection that it got back last.
      transaction.close()
      return rowSetOf(await client.execute(text)).rows
    } else {
      return rowSetOf(await transaction.execute(text)).rows
    }
    return []
  }
}

const unwrapped = async <A>(work: () => A | PromiseLike<A>): Promise<A> => {
  try {
    return await work()
  } catch (error) {
    throw driverErrorIn(error)
  }
}

export function libsqlDriver(db: Database, patience: number): Driver {
  const client = db.$client as Client
  const pool: Line = async (text) => rowSetOf(await client.execute(text)).rows
  return {
    outside: (work) =>
      unwrapped(work).catch((error) =>
        isBusy(error)
          ? Turns.of(client).take(patience, () => patiently(patience, pool, () => unwrapped(work)))
          : Promise.reject(error)
      ),
    async transaction(manner, body) {
      if (client.protocol !== "file")
        throw new Error("Rowbound does not support transactions on a remote libSQL server")
      await Turns.of(client).take(patience, async () => {
        const transaction = await patiently(patience, pool, () => client.transaction("deferred"))
        // Drizzle makes its `tx` from what the client gives, and would end that itself.
        const held = { execute: transaction.execute.bind(transaction), commit() {}, rollback() {} }
        const session = overriding(db.session, { client: { transaction: () => held } })
        try {
          await transact(
            lineOf(client, transaction),
            manner,
            async () => void (await withSession(db, session).transaction(body))
          )
        } finally {
          transaction.close()
        }
      })
    },
    checkJoinable() {},
    send: async (on, query) => rowSetOf((await on.run(query)) as ResultSet)
  }
}
