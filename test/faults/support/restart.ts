import assert from "node:assert/strict"
import { library } from "../../support/library.ts"
import { connect, createDatabase, outcomeOf, setups, until } from "./database.ts"
import { jobs, prepareJob, stateOf } from "./job.ts"

/** Restarts a server of the caller's own while every host and API has units that have written and not committed. */
export async function restartUnderLoad(server): Promise<string[]> {
  const database = await createDatabase(server.url, library)
  const clients = setups.map((setup) => connect(database.url, setup, { max: 3 }))
  try {
    let proceed: () => void
    const restarted = new Promise<void>((resolve) => {
      proceed = resolve
    })
    let flushed = 0
    const endings = [
      { end: (uow) => uow.sql("select pg_sleep(60)").execute(), expected: "ConnectionError" },
      { end: (uow) => restarted.then(() => uow.sql("select 1").execute()), expected: "ConnectionError" },
      { end: () => restarted, expected: "CommitUnknown" }
    ]
    const units = []
    for (const { orm } of clients) {
      const done = await prepareJob(database)
      await orm.unit(jobs.transaction.work(done))
      for (const { end, expected } of endings) {
        const job = await prepareJob(database)
        const body = async (uow) => {
          await jobs.transaction.work(job)(uow)
          await uow.flush()
          flushed++
          await end(uow)
        }
        units.push({ orm, job, done, expected, outcome: outcomeOf(orm.unit(body, { retry: true })) })
      }
    }
    await until("every unit has written", () => flushed === units.length)
    await server.restart()
    proceed()
    await until("the observer has dropped its connections", () => database.observer.totalCount === 0)
    for (const { job, done, expected, outcome } of units) {
      assert.equal(await outcome, expected)
      assert.deepEqual(
        [await stateOf(database, done, jobs.transaction), await stateOf(database, job, jobs.transaction)],
        ["stored", "absent"]
      )
    }
    for (const { pool } of clients) await until("the pool is empty", () => pool.totalCount === 0)
    for (const { orm, job } of units) {
      await orm.unit(jobs.transaction.work(job))
      assert.equal(await stateOf(database, job, jobs.transaction), "stored")
    }
    return units.map(({ expected }) => `${expected} absent`)
  } finally {
    for (const { close } of clients) await close()
    await database.drop()
  }
}
