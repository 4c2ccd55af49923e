// better-sqlite3 and bun:sqlite have one connection and no lock on it, and Drizzle's transaction on them cannot wait for a
// promise. So Rowbound sends BEGIN itself, and any other query on the connection would fall into that transaction.

import { abortedEarlier, type Row, type RowSet } from "@rowbound/core/plugin"
import { changeIn, inspectSql, type Line, patiently, Turns, transact } from "@rowbound/core/sqlite"
import { type SQL, sql } from "drizzle-orm"
import { driverErrorIn, misuse } from "../../database.ts"
import { overriding, withSession } from "../../sessions.ts"
import type { Database, Driver } from "../database.ts"
import { type Method, replacing } from "./replacing.ts"

type Client = Record<string, Method | undefined> & { readonly inTransaction: boolean }

const example = `

  const orm = rowbound(drizzle(new Database("app.db")), { ownConnection: true })

Keep another connection for the application's own queries, or send those through withDb.`

export const needsOwnConnection = (driver: string): Error =>
  misuse(
    `On ${driver}, a query that runs while a unit's transaction is open falls into it, and is lost if that rolls back. Give Rowbound a connection of its own:${example}`
  )

/** Every way to start a statement on either driver. */
const entrances = ["prepare", "exec", "transaction", "query", "run", "pragma"]

function refuseStranger(): never {
  throw misuse(`A unit's transaction is open on this connection, which is Rowbound's own:${example}`)
}

/** Refuses the client to everyone while `work` runs, which is given a way past that. */
function alone(client: Client, work: (pass: (check: () => void) => object) => Promise<void>): Promise<void> {
  const methods = entrances.flatMap((name) => (client[name] === undefined ? [] : [[name, client[name]] as const]))
  let isPassing = false
  const passing = (method: Method, given: ReadonlyArray<unknown>): unknown => {
    // A driver's methods call each other.
    isPassing = true
    try {
      return method.apply(client, [...given])
    } finally {
      isPassing = false
    }
  }
  const guards = methods.map(([name, method]): [string, Method] => [
    name,
    (...given) => (isPassing ? method.apply(client, [...given]) : refuseStranger())
  ])
  const pass = (check: () => void): object =>
    Object.fromEntries(
      methods.map(([name, method]): [string, Method] => [
        name,
        (...given) => {
          check()
          return passing(method, given)
        }
      ])
    )
  return replacing(client, Object.fromEntries(guards), () => work(pass))
}

/** better-sqlite3 refuses `all` for a statement that gives no rows, and `run` drops those that it gives. */
function send(db: Database, query: SQL, text: string): RowSet {
  const run = (): RowSet => ({
    rows: [],
    affected: (db.run(query) as { readonly changes?: number } | undefined)?.changes ?? 0
  })
  const change = changeIn(text)
  const { writes, command } = inspectSql(text)
  if (change === "silent") return run()
  if (change === "none" && writes && command !== "PRAGMA" && command !== "EXPLAIN") return { ...run(), affected: 0 }
  try {
    return { rows: db.all(query) as ReadonlyArray<Row>, affected: 0 }
  } catch (error) {
    if (command === "PRAGMA" && error instanceof TypeError) return { ...run(), affected: 0 }
    throw error
  }
}

const lineOf =
  (db: Database): Line =>
  async (text) => {
    try {
      return send(db, sql.raw(text), text).rows
    } catch (error) {
      throw driverErrorIn(error)
    }
  }

export function synchronousDriver(db: Database, patience: number): Driver {
  const client = db.$client as Client
  const through = (on: Database, pass: object): Database => withSession(on, overriding(db.session, { client: pass }))
  // Drizzle's own `tx`, from a transaction that never begins.
  const asIs = (body: Method) => ({ deferred: body })
  const template = through(db, { transaction: asIs }).transaction((transaction) => transaction) as Database
  return {
    outside: (work) => Turns.of(client).take(patience, () => patiently(patience, work)),
    transaction: (manner, body) =>
      Turns.of(client).take(patience, () =>
        alone(client, async (pass) => {
          let hasEnded = false
          // Some failures, such as ON CONFLICT ROLLBACK, end the transaction. Later statements would commit by themselves.
          const checkOpen = (): void => {
            if (hasEnded || !client.inTransaction) throw abortedEarlier()
          }
          await transact(
            lineOf(
              through(
                db,
                pass(() => {})
              )
            ),
            manner,
            () =>
              body(through(template, pass(checkOpen))).finally(() => {
                hasEnded = true
              })
          )
        })
      ),
    checkJoinable() {
      throw misuse(
        "A unit cannot join a transaction of better-sqlite3 or bun:sqlite, which ends before any promise does. Open the unit first, and run your code in withDb."
      )
    },
    send
  }
}
