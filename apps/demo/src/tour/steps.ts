import * as Effect from "effect/Effect"
import { unitOfWork } from "rowbound"
import { Database } from "../database/database.ts"
import { type HostName, ormOn } from "../database/hosts.ts"
import { SqliteFile } from "../database/sqlite-file.ts"
import { existingQuery, withPromises } from "./adopting.ts"
import { manyReferences, oneObjectPerRow, salesReport } from "./reading.ts"
import type { Transcript } from "./transcript.ts"
import { cancelledOrder, failedOrder, placedOrder, versionConflict } from "./writing.ts"

export const steps = Effect.fnUntraced(function* (host: HostName, out: Transcript) {
  const client = yield* Database
  const onSqlite = (text: string): void => {
    if (client instanceof SqliteFile) out.note(text)
  }

  out.step("One line, toEntities(Book), turns the rows of an existing query into entities")
  yield* Effect.promise(() => existingQuery(host, client, out))

  out.step("A unit of work with promises writes only what changed")
  yield* Effect.promise(() => withPromises(ormOn(host, client, { onStatement: out.onStatement }), out))

  out.step("One row is one object, however it is read (from here on, with Effect)")
  yield* unitOfWork(oneObjectPerRow(out))

  out.step("References that load together share a statement")
  yield* unitOfWork(manyReferences(out))

  out.step("Two services, Orders and Inventory, place an order in one transaction")
  onSqlite("SQLite has no row locks. This unit is serializable, so it locks the whole database before it reads.")
  yield* placedOrder(out)

  out.step("An order that fails halfway leaves nothing behind")
  yield* failedOrder(out)

  out.step("A stale copy cannot overwrite a newer row")
  yield* versionConflict(out)

  out.step("A sales report, from the query file reports.sql")
  yield* unitOfWork(salesReport(out))

  out.step("A cancelled order is marked, not deleted, and the database adds its copies back")
  onSqlite("SQLite has no type for times. The mark is ISO text, as the option `dates` says.")
  yield* cancelledOrder(out)
})
