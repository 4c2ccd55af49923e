import { driverNames } from "../support/drivers.ts"
import { isSqlite } from "../support/sqlite/drivers.ts"
import { suite } from "../support/suite.ts"

/** Declares tests for both hosts on each SQLite driver under test. */
export const sqliteSuite = (name: string, declare, only = {}) =>
  suite(name, declare, { driver: driverNames.filter(isSqlite), ...only })

/** For tests that open a second connection. */
export const onFiles = { driver: driverNames.filter((name) => isSqlite(name) && !name.endsWith("in memory")) }

/** The target that gives each row as the host gave it. */
export const plain = (row) => row
