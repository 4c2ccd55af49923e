import * as Predicate from "effect/Predicate"
import * as Result from "effect/Result"
import { isBusy } from "./failures.ts"

const sleep = (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds))

/**
 * libSQL does not reset a statement that met SQLITE_BUSY (libsql-client-ts, issue 352). Until the garbage collector finds
 * it, the connection keeps its locks, commits nothing, and reports success for a write outside a transaction. No call
 * reaches the statement, so this prompts the collector with memory that is never touched.
 */
export async function collectStranded(isClean: (() => Promise<boolean>) | undefined): Promise<void> {
  // A collection that is already under way may have marked the statement, so the second one counts.
  let collections = 0
  // Only memory that stays in use brings on a full collection.
  const ballast: Array<ArrayBuffer> = []
  const registry = new FinalizationRegistry(() => {
    ballast.length = 0
    if (++collections < 2) registry.register({}, undefined)
  })
  registry.register({}, undefined)
  for (let round = 0; round < 200 && collections < 2 && !(await isClean?.()); round++) {
    if (ballast.length < 32) Result.try(() => ballast.push(new ArrayBuffer(2 ** 25)))
    await sleep(0)
  }
}

/** Whether the statement that failed in this way is stranded. Only libSQL's errors have such a field. */
export const strands = (error: unknown): boolean =>
  isBusy(error) && Predicate.hasProperty(error, "rawCode") && typeof error.rawCode === "number"

/** Says that the database is busy, without libSQL's own fields, which would say that a statement is stranded. */
export const stillBusy = (cause?: unknown): Error =>
  Object.assign(new Error("database is locked", { cause }), { code: "SQLITE_BUSY" })

/** An error keeps its callers alive, the statement among them, until its stack is first read. */
function letGoOfStatement(error: unknown): void {
  if (!(error instanceof Error)) return
  error.stack = `${error.stack}`
  letGoOfStatement(error.cause)
}

export interface Waiting {
  /** Which errors are worth another attempt. The default is all that say that the database is busy. */
  repeats?(error: unknown): boolean
  /** Is asked, once the work has succeeded, whether the connection is free of stranded statements. */
  isClean?(): Promise<boolean>
}

/** Repeats work that does nothing unless it succeeds, while the database is busy. */
export async function patiently<A>(
  patience: number,
  work: () => A | PromiseLike<A>,
  waiting: Waiting = {}
): Promise<A> {
  const { repeats = isBusy, isClean } = waiting
  let deadline: number | undefined
  let mayHaveStranded = false
  for (let pause = 1; ; pause = Math.min(pause * 2, 16)) {
    try {
      const result = await work()
      if (mayHaveStranded) await collectStranded(isClean)
      return result
    } catch (error) {
      if (strands(error)) letGoOfStatement(error)
      mayHaveStranded ||= strands(error)
      deadline ??= performance.now() + patience
      const givesUp = !repeats(error) || performance.now() >= deadline
      // The application's own statements get stranded too, and then block a commit.
      if (givesUp ? mayHaveStranded : /statements in progress/.test(String(error))) await collectStranded(undefined)
      if (givesUp) throw error
    }
    await sleep(pause * (0.5 + Math.random()))
  }
}

/** Repeats `open` while its BEGIN fails in a way that `repeats`. Once `body` has started, the outcome is final. */
export async function untilBegun<Db>(
  patience: number,
  open: (body: (db: Db) => Promise<void>) => Promise<void>,
  body: (db: Db) => Promise<void>,
  repeats: (error: unknown) => boolean = (error) => isBusy(error) && !strands(error)
): Promise<void> {
  let hasStarted = false
  let failure: { readonly error: unknown } | undefined
  const start = (db: Db): Promise<void> => {
    hasStarted = true
    return body(db)
  }
  await patiently(patience, () =>
    open(start).catch((error: unknown) => {
      if (!hasStarted && repeats(error)) throw error
      failure = { error }
    })
  )
  if (failure !== undefined) throw failure.error
}
