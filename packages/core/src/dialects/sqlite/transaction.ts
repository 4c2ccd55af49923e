// How both hosts run a transaction. It takes the write lock first, since one that has read cannot wait for it. And it
// waits on a timer: the drivers' own waiting stops the thread, so a holder in this process could never finish.

import * as Predicate from "effect/Predicate"
import type { Row } from "../../base/values.ts"
import { isBusy } from "./failures.ts"

/** Sends a statement on one connection, past the host's plugins. It rejects with the driver's own error. */
export type Line = (text: string) => Promise<ReadonlyArray<Row>>

export interface Manner {
  readonly readOnly: boolean
  /** How many milliseconds to wait for a lock. */
  readonly patience: number
}

const sleep = (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds))

const ignore = (): void => {}

const numberFrom = async (line: Line, text: string): Promise<number> =>
  Number(Object.values((await line(`/* rowbound: check */ ${text}`))[0] ?? {})[0] ?? 0)

/**
 * libSQL does not reset a statement that met SQLITE_BUSY (libsql-client-ts, issue 352). Until the garbage collector finds
 * it, the connection commits nothing, and reports success for a write outside a transaction. No call reaches the
 * statement, so this prompts the collector with memory that is never touched.
 */
async function collectStranded(line: Line): Promise<void> {
  const stranded = "select count(*) from sqlite_stmt where busy and sql not like '%sqlite_stmt%'"
  for (let round = 0; round < 500 && (await numberFrom(line, stranded).catch(() => 0)) > 0; round++) {
    new ArrayBuffer(2 ** 25)
    await sleep(0)
  }
}

/** An error keeps its callers alive until its stack is first read. False for an error that is not libSQL's. */
function letGoOfStatement(error: unknown): boolean {
  if (!(error instanceof Error) || !Predicate.hasProperty(error, "rawCode")) return false
  error.stack = `${error.stack}`
  letGoOfStatement(error.cause)
  return true
}

/** Repeats work that does nothing unless it succeeds, while the database is busy. */
export async function patiently<A>(patience: number, line: Line, work: () => A | PromiseLike<A>): Promise<A> {
  let deadline: number | undefined
  let mayHaveStranded = false
  try {
    for (let pause = 1; ; pause = Math.min(pause * 2, 16)) {
      try {
        return await work()
      } catch (error) {
        if (!isBusy(error)) throw error
        mayHaveStranded = letGoOfStatement(error) || mayHaveStranded
        deadline ??= performance.now() + patience
        if (performance.now() >= deadline) throw error
      }
      await sleep(pause * (0.5 + Math.random()))
    }
  } finally {
    if (mayHaveStranded) await collectStranded(line)
  }
}

/** Runs `work` with a pragma changed, and then puts that back. */
async function withPragma(line: Line, name: string, value: number, work: () => Promise<void>): Promise<void> {
  const before = await numberFrom(line, `pragma ${name}`)
  if (before === value) return work()
  const set = (to: number) => line(`/* rowbound: check */ pragma ${name} = ${to}`)
  await set(value)
  try {
    await work()
  } finally {
    // The outcome of the work must be what is reported.
    await set(before).catch(ignore)
  }
}

/** In a transaction that has taken no lock yet: takes its snapshot, and refuses writes while `body` runs. */
export async function readingOnly(line: Line, patience: number, body: () => Promise<void>): Promise<void> {
  await patiently(patience, line, () => numberFrom(line, "select 1 from sqlite_master limit 1"))
  await withPragma(line, "query_only", 1, body)
}

/** Commits when `body` resolves and rolls back when it rejects. The caller has the connection to itself. */
export const transact = (line: Line, { readOnly, patience }: Manner, body: () => Promise<void>): Promise<void> =>
  withPragma(line, "busy_timeout", 0, async () => {
    await patiently(patience, line, () => line(readOnly ? "begin" : "begin immediate"))
    try {
      await (readOnly ? readingOnly(line, patience, body) : body())
      // Without WAL, a commit waits for readers.
      await patiently(patience, line, () => line("commit"))
    } catch (error) {
      // A failed COMMIT leaves the transaction open, and some failures have ended it already.
      await line("rollback").catch(ignore)
      throw error
    }
  })
