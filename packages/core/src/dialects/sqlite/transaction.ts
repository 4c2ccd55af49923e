// How both hosts run a transaction. It takes the write lock first, since one that has read cannot wait for it. And it
// waits on a timer: the drivers' own waiting stops the thread, so a holder in this process could never finish.

import type { Row } from "../../base/values.ts"
import { collectStranded, patiently, stillBusy, strands } from "./patience.ts"

/** Sends a statement on one connection, past the host's plugins. It rejects with the driver's own error. */
export type Line = (text: string) => Promise<ReadonlyArray<Row>>

export interface Manner {
  readonly readOnly: boolean
  /** How many milliseconds to wait for a lock. */
  readonly patience: number
  /** The driver is libSQL. */
  readonly mayStrand?: boolean
  /** Is told whether BEGIN is waiting for another connection. */
  noteBlocked?(isBlocked: boolean): void
}

const ignore = (): void => {}

const numberFrom = async (line: Line, text: string): Promise<number> =>
  Number(Object.values((await line(`/* rowbound: check */ ${text}`))[0] ?? {})[0] ?? 0)

/** Only for a connection that holds a lock, since this statement could otherwise be stranded itself. */
const hasNoStranded = (line: Line) => (): Promise<boolean> =>
  numberFrom(line, "select count(*) from sqlite_stmt where busy and sql not like '%sqlite_stmt%'").then(
    (count) => count === 0,
    () => false
  )

export const isLibsql = async (line: Line): Promise<boolean> =>
  (await numberFrom(line, "select count(*) from pragma_function_list where name like 'libsql%'")) > 0

/**
 * For libSQL, right after BEGIN. Once a write of the application's is stranded, its later ones are acknowledged but not
 * committed, and BEGIN has just adopted them. This commits those, and fails so that the caller begins again.
 */
export async function commitAdopted(line: Line, patience: number): Promise<void> {
  const writers = () => numberFrom(line, "select count(*) from sqlite_stmt where busy and not ro")
  if ((await patiently(patience, writers)) === 0) return
  await collectStranded(async () => (await writers()) === 0)
  await patiently(patience, () => line("commit"))
  throw stillBusy()
}

/** Runs `work` with a pragma changed, and then puts that back. */
export async function withPragma<A>(line: Line, name: string, value: number, work: () => Promise<A>): Promise<A> {
  const before = await numberFrom(line, `pragma ${name}`)
  if (before === value) return work()
  const set = (to: number) => line(`/* rowbound: check */ pragma ${name} = ${to}`)
  await set(value)
  try {
    return await work()
  } finally {
    // The outcome of the work must be what is reported.
    await set(before).catch(ignore)
  }
}

/** In a transaction that has taken no lock yet: takes its snapshot, and refuses writes while `body` runs. */
export async function readingOnly(line: Line, patience: number, body: () => Promise<void>): Promise<void> {
  await patiently(patience, () => numberFrom(line, "select 1 from sqlite_master limit 1"), {
    isClean: hasNoStranded(line)
  })
  await withPragma(line, "query_only", 1, body)
}

/**
 * Commits when `body` resolves and rolls back when it rejects. The caller has the connection to itself. If the database is
 * busy this fails at once, so that the caller can let others read before it tries again. Only a connection with a
 * stranded statement cannot be given to them, and then this does the waiting.
 */
export const transact = (
  line: Line,
  { readOnly, patience, mayStrand, noteBlocked }: Manner,
  body: () => Promise<void>
): Promise<void> =>
  withPragma(line, "busy_timeout", 0, async () => {
    const repeats = (error: unknown): boolean => {
      noteBlocked?.(true)
      return strands(error)
    }
    await patiently(patience, () => line(readOnly ? "begin" : "begin immediate"), {
      repeats,
      isClean: hasNoStranded(line)
    })
    noteBlocked?.(false)
    try {
      if (mayStrand) await commitAdopted(line, patience)
      await (readOnly ? readingOnly(line, patience, body) : body())
      // Without WAL, a commit waits for readers.
      await patiently(patience, () => line("commit"))
    } catch (error) {
      // A failed COMMIT leaves the transaction open, and some failures have ended it already.
      await line("rollback").catch(ignore)
      throw error
    }
  })
