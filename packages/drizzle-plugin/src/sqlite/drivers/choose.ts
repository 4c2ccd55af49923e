import type { Row } from "@rowbound/core/plugin"
import { isTransaction, kindOf, misuse } from "../../database.ts"
import type { Database, Driver } from "../database.ts"
import { libsqlDriver } from "./libsql.ts"
import { needsOwnConnection, synchronousDriver } from "./synchronous.ts"

const synchronous: Readonly<Record<string, string>> = {
  BetterSQLiteSession: "better-sqlite3",
  SQLiteBunSession: "bun:sqlite"
}

/** D1 has batches in place of transactions, so only reads work. */
const d1Driver: Driver = {
  outside: async (work) => work(),
  transaction: () => Promise.reject(new Error("D1 does not support interactive transactions")),
  checkJoinable() {
    throw misuse("D1 does not support interactive transactions, so a unit cannot join one.")
  },
  send: async (db, query) => ({ rows: (await db.all(query)) as ReadonlyArray<Row>, affected: 0 })
}

export function driverOf(db: Database, patience: number, isOwn: boolean): Driver {
  const kind = kindOf(db.session)
  if (kind === "LibSQLSession") return libsqlDriver(db, patience)
  if (kind === "SQLiteD1Session") return d1Driver
  const name = synchronous[kind]
  if (name === undefined)
    throw misuse(`Rowbound does not work on Drizzle's ${kind}. Use drizzle-orm/libsql, better-sqlite3 or bun-sqlite.`)
  if (!isOwn && !isTransaction(db)) throw needsOwnConnection(name)
  return synchronousDriver(db, patience)
}
