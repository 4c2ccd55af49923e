// Kysely does not show its dialect, so the first transaction finds out how this one must be opened.

import { DefinitionError } from "@rowbound/core"
import {
  commitAdopted,
  isBusy,
  isLibsql,
  type Manner,
  patiently,
  readingOnly,
  strands,
  transact,
  untilBegun,
  withPragma
} from "@rowbound/core/sqlite"
import type { Engine } from "../engine.ts"
import type { AnyKysely } from "../statement.ts"
import { guarded, inTurn, lineOf, turnsOf } from "./connections.ts"

type Body = (transaction: AnyKysely) => Promise<void>

/** Opens a transaction on a `db` that is tied to one connection. */
type Opener = (connection: AnyKysely, manner: Manner, body: Body) => Promise<void>

/** Kysely's own BEGIN takes no lock, and a transaction that has read cannot wait for one. */
const byHand =
  (mayStrand: boolean): Opener =>
  (connection, manner, body) =>
    transact(lineOf(connection), { ...manner, mayStrand }, () => body(connection))

/** For a dialect over a client that keeps connections to itself, as libSQL's does. */
const byDriver: Opener = (connection, { readOnly, patience }, body) =>
  untilBegun<AnyKysely>(
    patience,
    (run) => connection.transaction().execute(run),
    (transaction) =>
      readOnly ? readingOnly(lineOf(transaction), patience, () => body(transaction)) : body(transaction),
    strands
  )

const probeTable = "rowbound_probe"

const seesProbe = async (db: AnyKysely): Promise<boolean> =>
  (await lineOf(db)(`/* rowbound: check */ select name from sqlite_temp_master where name = '${probeTable}'`)).length >
  0

/** Whether statements stay in the transaction, those of the application stay out of it, and a rollback undoes them. */
async function isSound(db: AnyKysely, connection: AnyKysely, open: (body: Body) => Promise<void>): Promise<boolean> {
  const undo = new Error("Rolled back by Rowbound")
  let [isSeenInside, isSeenOutside] = [false, false]
  const outcome: unknown = await open(async (transaction) => {
    await lineOf(transaction)(`/* rowbound: check */ create temp table ${probeTable} (a)`)
    // Where there is one connection, this waits for it until the test is over.
    seesProbe(db).then(
      (isSeen) => {
        isSeenOutside = isSeen
      },
      () => {}
    )
    await new Promise((resolve) => setTimeout(resolve, 0))
    isSeenInside = await seesProbe(transaction)
    throw undo
  }).catch((error: unknown) => error)
  if (outcome !== undo) throw outcome
  if (!(await seesProbe(connection))) return isSeenInside && !isSeenOutside
  await lineOf(connection)(`/* rowbound: check */ drop table temp.${probeTable}`)
  return false
}

async function findOpener(db: AnyKysely, connection: AnyKysely, patience: number): Promise<Opener> {
  const line = lineOf(connection)
  const unlessBusy = (error: unknown): false | Promise<never> => isBusy(error) && Promise.reject(error)
  const mayStrand = await isLibsql(line).catch(unlessBusy)
  const deferred = async (body: Body): Promise<void> => {
    await line("/* rowbound: check */ begin")
    const adopted = mayStrand ? commitAdopted(line, patience) : Promise.resolve()
    await adopted.then(() => body(connection)).finally(() => line("/* rowbound: check */ rollback").catch(() => {}))
  }
  // The test makes a temporary table, which a connection for reading would refuse.
  const worksByHand = withPragma(line, "query_only", 0, () => isSound(db, connection, deferred))
  if (await worksByHand.catch(unlessBusy)) return byHand(mayStrand)
  if (await isSound(db, connection, (body) => connection.transaction().execute(body))) return byDriver
  throw new DefinitionError({
    subject: "driver",
    message:
      "This Kysely dialect does not keep a transaction apart from other queries, or its driver gives no rows. Nothing was written. Use Kysely's SqliteDialect with better-sqlite3, libsql or bun:sqlite."
  })
}

export function transactionsOn(db: AnyKysely, patience: number): Engine["transaction"] {
  let opener: Opener | undefined
  const { noteBlocked } = turnsOf(db)
  const open = (readOnly: boolean, body: Body): Promise<void> =>
    inTurn(
      db,
      patience,
      (use) => db.connection().execute(use),
      async (connection: AnyKysely) => {
        opener ??= await patiently(patience, () => findOpener(db, connection, patience))
        await opener(connection, { readOnly, patience, noteBlocked }, body)
      }
    )
  return (body, readOnly) =>
    untilBegun<AnyKysely>(
      patience,
      (run) => open(readOnly, run),
      (transaction) => {
        let hasEnded = false
        return body(guarded(transaction, () => hasEnded)).finally(() => {
          hasEnded = true
        })
      }
    )
}
