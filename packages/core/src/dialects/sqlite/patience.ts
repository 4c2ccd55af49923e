import * as Predicate from "effect/Predicate"
import * as Result from "effect/Result"
import { isBusy } from "./failures.ts"

const sleep = (milliseconds: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, milliseconds))

/**
 * libSQL does not reset a statement that met SQLITE_BUSY (libsql-client-ts, issue 352). Until the garbage collector finds
 * it, the connection keeps its locks, commits nothing, and reports success for a write outside a transaction. No call
 * reaches the statement, so this prompts the collector with memory that is never touched.
 */
async function collectStranded(isClean: (() => Promise<boolean>) | undefined): Promise<void> {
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

/** An error keeps its callers alive until its stack is first read. False for an error that is not libSQL's. */
function letGoOfStatement(error: unknown): boolean {
  if (!(error instanceof Error) || !Predicate.hasProperty(error, "rawCode")) return false
  error.stack = `${error.stack}`
  letGoOfStatement(error.cause)
  return true
}

/**
 * Repeats work that does nothing unless it succeeds, while the database is busy. `isClean` may be asked, once the work
 * has succeeded, whether the connection is free of stranded statements.
 */
export async function patiently<A>(
  patience: number,
  work: () => A | PromiseLike<A>,
  isClean?: () => Promise<boolean>
): Promise<A> {
  let deadline: number | undefined
  let mayHaveStranded = false
  for (let pause = 1; ; pause = Math.min(pause * 2, 16)) {
    try {
      const result = await work()
      if (mayHaveStranded) await collectStranded(isClean)
      return result
    } catch (error) {
      mayHaveStranded = (isBusy(error) && letGoOfStatement(error)) || mayHaveStranded
      deadline ??= performance.now() + patience
      const givesUp = !isBusy(error) || performance.now() >= deadline
      // The application's own statements get stranded too, and then block a commit.
      if (givesUp ? mayHaveStranded : /statements in progress/.test(String(error))) await collectStranded(undefined)
      if (givesUp) throw error
    }
    await sleep(pause * (0.5 + Math.random()))
  }
}
