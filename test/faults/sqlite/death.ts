/** Has this process killed with SIGKILL at a chosen moment of a transfer. */
import { once } from "node:events"
import { Worker } from "node:worker_threads"
import { connectionClass } from "./drivers.ts"

/** What must become of the transfer, where the moment decides that. */
export const moments = {
  "after begin": "absent",
  "after insert": "absent",
  "after update": "absent",
  "during commit": undefined,
  "after commit": "stored",
  "at random": undefined
}

const patterns = {
  begin: /^begin immediate/,
  insert: /\binsert into "transfer"/,
  update: /\bupdate "account"/,
  commit: /^commit/
}

/** `around` is given the text of each statement, and a function that runs it. */
function intercept(driver: string, around): void {
  const { prototype } = connectionClass(driver)
  const { exec, prepare } = prototype
  prototype.exec = function (text: string) {
    return around(text, () => exec.call(this, text))
  }
  prototype.prepare = function (text: string, ...rest) {
    const statement = prepare.call(this, text, ...rest)
    for (const name of ["run", "all"]) {
      const method = statement[name]
      statement[name] = (...values) => around(text, () => method.apply(statement, values))
    }
    return statement
  }
}

/** The drivers stop this thread while they work, so only another one can strike in the middle of a statement. */
async function startFuse() {
  const microseconds = new Int32Array(new SharedArrayBuffer(4))
  const code = `import("node:worker_threads").then(({ workerData, parentPort }) => {
    parentPort.postMessage("ready")
    Atomics.wait(workerData, 0, 0)
    Atomics.wait(workerData, 0, workerData[0], workerData[0] / 1000)
    process.kill(process.pid, "SIGKILL")
  })`
  const worker = new Worker(code, { eval: true, workerData: microseconds })
  await once(worker, "message")
  worker.unref()
  return (milliseconds: number): void => {
    Atomics.compareExchange(microseconds, 0, 0, Math.max(1, milliseconds * 1000))
    Atomics.notify(microseconds, 0)
  }
}

/** Gives the function that arms it. `fraction` says how far into a commit, or into 50 ms. `note` is told of each COMMIT. */
export async function prepareDeath(driver: string, { moment, fraction }, note) {
  const light = await startFuse()
  const fatal = moment.startsWith("after ") ? patterns[moment.slice("after ".length)] : undefined
  let isArmed = false
  let hasWritten = false
  let shortestCommit = Number.POSITIVE_INFINITY
  const die = () => process.kill(process.pid, "SIGKILL")

  function commit(run) {
    note({ isInCommit: true })
    if (isArmed && moment === "during commit") light(fraction * shortestCommit)
    const start = performance.now()
    try {
      const result = run()
      shortestCommit = Math.min(shortestCommit, performance.now() - start)
      return result
    } finally {
      note({ isInCommit: false })
    }
  }

  intercept(driver, (text: string, run) => {
    // A unit that only reads commits too.
    if (patterns.commit.test(text) && !hasWritten) return run()
    const isFatal = isArmed && fatal?.test(text)
    try {
      const result = patterns.commit.test(text) ? commit(run) : run()
      if (isFatal) die()
      hasWritten = patterns.update.test(text) || (hasWritten && !/^(commit|rollback)/.test(text))
      return result
    } catch (error) {
      // On libSQL's client, Rowbound takes the lock with a second BEGIN, which fails once it has it.
      if (isFatal && /within a transaction/.test(error.message)) die()
      throw error
    }
  })
  return (): void => {
    isArmed = true
    if (moment === "at random") light(fraction * 50)
  }
}
