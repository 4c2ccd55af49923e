// libSQL's client keeps a pool for a file, and gives a transaction a connection of its own. In memory it has one
// connection, and refuses other statements while a transaction holds that.

import type { Row, RowSet } from "@rowbound/core/plugin"
import { isBusy, type Line, type Manner, patiently, stillBusy, Turns, transact } from "@rowbound/core/sqlite"
import { identity } from "effect/Function"
import { driverErrorIn } from "../../database.ts"
import { overriding, withSession } from "../../sessions.ts"
import type { Database, Driver } from "../database.ts"
import { queuedMethods } from "./libsql-queue.ts"
import { replacing } from "./replacing.ts"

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
  // With every name an own property, even `__proto__` can be assigned.
  const blank = Object.fromEntries(columns.map((name) => [name, null]))
  const plain = rows.map((values) => {
    const row: Row = { ...blank }
    for (let index = 0; index < columns.length; index++) row[columns[index] as string] = values[index]
    return row
  })
  // A subquery hides a repeated name as `id:1`, which the dialect knows how to read.
  return {
    rows: plain,
    affected: rowsAffected,
    names: columns.some((name) => /:\d+$/.test(name)) ? undefined : columns
  }
}

/**
 * The client's own BEGIN and COMMIT are not reset when they meet SQLITE_BUSY, which spoils the connection. So the
 * transaction opens with no lock, and the two go through `executeMultiple`, which does reset them.
 */
function lineOf(execute: Client["execute"], transaction: Transaction): Line {
  return async (text) => {
    if (text === "begin") return []
    if (text === "begin immediate") {
      // Inside a transaction this takes the lock, and only then fails.
      const error: unknown = await transaction.executeMultiple(text).catch(identity)
      if (!isBusy(error)) return []
      // The connection may have come with a read lock, for which the holder's commit would wait.
      await transaction.executeMultiple("rollback; begin")
      throw stillBusy(error)
    } else if (text === "commit" || text === "rollback") {
      await transaction.executeMultiple(text)
    } else if (transaction.closed) {
      // The pool hands out the connection that it got back last.
      transaction.close()
      return rowSetOf(await execute(text)).rows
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
  // The client's own property may be one that waits for another unit.
  const execute: Client["execute"] = (text) => Object.getPrototypeOf(client).execute.call(client, text)
  let hasWal: boolean | undefined

  async function run(manner: Manner, body: (transaction: Database) => Promise<void>, isAlone: boolean): Promise<void> {
    const transaction = await client.transaction("deferred")
    // Drizzle makes its `tx` from what the client gives, and would end that itself.
    const held = { execute: transaction.execute.bind(transaction), commit() {}, rollback() {} }
    const session = overriding(db.session, { client: { transaction: () => held } })
    const work = () =>
      transact(
        lineOf(execute, transaction),
        { ...manner, mayStrand: true },
        async () => void (await withSession(db, session).transaction(body))
      )
    await (isAlone ? replacing(client, queuedMethods(client, patience), work) : work()).finally(() =>
      transaction.close()
    )
  }

  const inTurn = <A>(work: () => Promise<A>): Promise<A> => Turns.of(client).take(patience, work)
  const readJournalMode = () => inTurn(() => patiently(patience, () => execute("pragma journal_mode")))

  return {
    outside: (work) => patiently(patience, () => unwrapped(work)),
    async transaction(manner, body) {
      if (client.protocol !== "file")
        throw new Error("Rowbound does not support transactions on a remote libSQL server")
      hasWal ??= (await readJournalMode()).rows[0]?.[0] === "wal"
      // Under WAL, a reader has a connection of its own, and is in no one's way.
      return manner.readOnly && hasWal ? run(manner, body, false) : inTurn(() => run(manner, body, true))
    },
    checkJoinable() {},
    send: async (on, query) => rowSetOf((await on.run(query)) as ResultSet)
  }
}
