import { sql } from "kysely"
import { connectionClass } from "./drivers.ts"

/**
 * Gives the function with which the application writes for itself, beside its units and as near to them as it can get.
 *
 * libSQL does not reset a prepared statement that met SQLITE_BUSY, and then loses later writes with no Rowbound involved.
 * So a connection that does not wait for locks writes through `exec`. What is lost then, Rowbound has stranded.
 */
export function ownWriter(file: string, { host, driver, waits }, { db, exec }) {
  if (host === "kysely")
    return (text: string) => (waits ? sql.raw(text).execute(db) : db.connection().execute(async () => exec(text)))
  if (driver === "libsql") return exec
  // To wait here would stop the thread that has to end the unit's transaction.
  const second = new (connectionClass(driver))(file, { timeout: 0 })
  return (text: string) => second.exec(text)
}
