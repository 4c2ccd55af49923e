import assert from "node:assert/strict"
import { Cause, Effect, Exit } from "effect"
import { unitOfWork } from "rowbound"
import { library } from "../../support/library.ts"
import { startProgram } from "./child.ts"
import { connect, createDatabase, outcomeOf, until } from "./database.ts"
import { jobs, prepareJob, stateOf } from "./job.ts"
import { startProxy } from "./proxy.ts"

export const faultKinds = ["terminate", "cut", "interrupt", "signal", "timeout"]

const moments = (statements: string[]) =>
  statements.flatMap((text, index) => ["before", "after"].map((when) => ({ text, index, when })))

/** The outcomes that are truthful for a fault at this moment, each with the state that must go with it. */
function truthful(kind: string, { index, when }, statements: string[]) {
  const isCommit = index === statements.length - 1
  if (kind === "interrupt") return [isCommit ? "interrupted stored" : "interrupted absent"]
  if (kind === "signal") return [isCommit ? "CommitUnknown stored" : "Aborted absent"]
  if (kind === "timeout") return [isCommit ? "CommitUnknown stored" : "Timeout absent"]
  if (isCommit && when === "before") return ["CommitUnknown absent"]
  if (isCommit) return [kind === "cut" ? "CommitUnknown stored" : "success stored"]
  if (kind === "cut" || when === "before") return ["ConnectionError absent"]
  // The answer got through, so it is the next statement that meets the dead connection.
  const isInTransaction = statements.slice(0, index + 1).includes("begin")
  if (index === statements.length - 2)
    return ["CommitUnknown absent", ...(isInTransaction ? [] : ["ConnectionError absent", "success stored"])]
  return isInTransaction ? ["ConnectionError absent"] : ["ConnectionError absent", "success stored"]
}

function start(kind: string, api: string, orm, { work, workAsEffect }, job, timeout: number) {
  const controller = new AbortController()
  const options = { retry: true, ...{ signal: { signal: controller.signal }, timeout: { timeout } }[kind] }
  const run = { attempts: 0, stop: () => controller.abort(), outcome: undefined }
  if (api === "promise") {
    const body = (uow) => {
      run.attempts++
      return work(job)(uow)
    }
    run.outcome = outcomeOf(orm.unit(body, options))
    return run
  }
  const body = Effect.suspend(() => {
    run.attempts++
    return workAsEffect(job)
  })
  const fiber = Effect.runFork(body.pipe(unitOfWork.with(options), Effect.provide(orm.layer)))
  if (kind === "interrupt") run.stop = () => fiber.interruptUnsafe()
  run.outcome = new Promise((resolve) => fiber.addObserver(resolve)).then((exit) => {
    if (Exit.isSuccess(exit)) return "success"
    if (Cause.hasInterruptsOnly(exit.cause)) return "interrupted"
    return Cause.hasDies(exit.cause) ? Cause.pretty(exit.cause) : Cause.squash(exit.cause)._tag
  })
  return run
}

/** Injects one kind of fault before and after each statement of a unit in turn, on a pool of one. Gives the outcomes. */
export async function injectEverywhere(
  serverUrl: string,
  setup,
  kind: string,
  name = "transaction",
  rounds = 1
): Promise<string[]> {
  const task = jobs[name]
  const database = await createDatabase(serverUrl, library)
  const proxy = await startProxy(database.url)
  const { orm, pool, rows, close } = connect(proxy.url, setup, { max: 1 })

  async function inject(moment, statements: string[], timeout: number) {
    const job = await prepareJob(database)
    // The last fault may have cost the pool its connection, and on Drizzle a unit then words its commit differently.
    await rows("select 1")
    const reached = proxy.stopAt(moment.index, moment.when)
    const run = start(kind, setup.api, orm, task, job, timeout)
    const { outcome, stop } = run
    const connection = await Promise.race([reached, outcome.then(() => undefined)])
    // On a busy machine the time can run out early, and the statement is then not reached, or is a rollback.
    if (connection?.text.replace(/_\d+/, "") !== moment.text.replace(/_\d+/, "")) {
      assert.equal(kind, "timeout", `${name}: expected "${moment.text}", but got "${connection?.text}"`)
      proxy.disarm()
      reached.then(({ resume }) => resume())
      await database.settled(pool)
      assert.match(`${await outcome} ${await stateOf(database, job, task)}`, /^(Timeout absent|CommitUnknown stored)$/)
      return inject(moment, statements, timeout * 2)
    }
    if (kind === "cut") connection.cut()
    else if (kind === "terminate") await database.terminate()
    else stop()
    // The caller must come free while the statement is still held up. Only an interruption waits for COMMIT.
    if (kind !== "terminate" && !(kind === "interrupt" && moment.index === statements.length - 1)) await outcome
    connection.resume()
    const reported = await outcome
    await database.settled(pool)
    const result = `${reported} ${await stateOf(database, job, task)}`
    const place = `${Object.values(setup).join(", ")}: ${name}, ${kind} ${moment.when} "${moment.text}"`
    assert.ok(truthful(kind, moment, statements).includes(result), `${place} gave ${result}`)
    assert.equal(run.attempts, 1, `${place} was retried`)
    return result
  }

  try {
    // A unit that can be stopped words its last statement differently.
    const canBeStopped = setup.api === "effect" || kind === "signal" || kind === "timeout"
    const statements = await rehearse(database, proxy, orm, task, canBeStopped ? { timeout: "1 minute" } : {})
    const results = []
    for (let round = 0; round < rounds; round++)
      for (const moment of moments(statements)) results.push(await inject(moment, statements, 40))
    await rehearse(database, proxy, orm, task)
    return results
  } finally {
    await close()
    await proxy.stop()
    await database.drop()
  }
}

/** Runs the job with no fault, and gives its statements. The first run also reads the catalog. */
async function rehearse(database, proxy, orm, task, options?): Promise<string[]> {
  for (let run = 0; run < 2; run++) {
    const job = await prepareJob(database)
    proxy.statements.length = 0
    await orm.unit(task.work(job), options)
    assert.equal(await stateOf(database, job, task), "stored")
  }
  assert.equal(proxy.statements.includes("begin"), task === jobs.transaction)
  return [...proxy.statements]
}

/** One process runs a unit for each moment, each held up there by a proxy of its own, and is then killed. */
export async function killEverywhere(serverUrl: string, setup, name = "transaction"): Promise<string[]> {
  const task = jobs[name]
  const database = await createDatabase(serverUrl, library)
  const proxies = [await startProxy(database.url)]
  const { orm, close } = connect(proxies[0].url, setup)
  let child: ReturnType<typeof startProgram> | undefined
  try {
    const all = moments(await rehearse(database, proxies[0], orm, task).finally(close))
    const units = []
    for (const { index, when } of all) {
      const proxy = await startProxy(database.url)
      proxies.push(proxy)
      const reached = proxy.stopAt(/'ready'/, "before").then((connection) => {
        const next = proxy.stopAt(index, when)
        connection.resume()
        return next
      })
      units.push({ reached, url: proxy.url, rehearsal: await prepareJob(database), job: await prepareJob(database) })
    }
    child = startProgram("victim", { setup, name, units })
    const early = await Promise.race([Promise.all(units.map(({ reached }) => reached)).then(() => {}), child.ended])
    assert.equal(early, undefined)
    child.kill()
    await child.ended
    await until("the killed process has no backend", async () => (await database.backends()).length === 0)
    const states = await Promise.all(units.map(({ job }) => stateOf(database, job, task)))
    assert.deepEqual(states, [...all.slice(1).map(() => "absent"), "stored"])
    return states.map((state) => `killed ${state}`)
  } finally {
    child?.kill()
    for (const proxy of proxies) await proxy.stop()
    await database.drop()
  }
}
