import { isSqlite } from "../../support/sqlite/drivers.ts"
import { connectToFile } from "../sqlite/connect.ts"
import { createFile } from "../sqlite/file.ts"
import { connect, createDatabase } from "../support/database.ts"

async function onPostgres(serverUrl: string, setup, model) {
  const database = await createDatabase(serverUrl, model.ddl.postgres)
  return { database: { ...database, exec: database.rows }, ...connect(database.url, setup, { max: 1 }) }
}

async function onSqlite(setup, model) {
  const database = createFile(model.ddl.sqlite, setup)
  return { database, ...(await connectToFile(database.file, setup, { pragmas: "pragma synchronous = off" })) }
}

/** The model's tables in the database that the setup's driver is for, and Rowbound on those. */
export const openFor = (serverUrl: string, setup, model) =>
  isSqlite(setup.driver) ? onSqlite(setup, model) : onPostgres(serverUrl, setup, model)
