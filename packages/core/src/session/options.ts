import { Duration, type Schedule } from "effect"
import { ValidationError } from "../base/errors.ts"
import * as dialect from "../dialect.ts"
import type { Converter } from "../mapping/converters.ts"
import type { Fragment } from "../sql/fragment.ts"

/** One statement that Rowbound sent. */
export interface StatementEvent {
  readonly sql: string
  /** Present only with `logValues`. */
  readonly values: ReadonlyArray<unknown> | undefined
  readonly durationMs: number
  /** The rows returned, or else the rows changed. */
  readonly rows: number
  /** The tagged error, if the statement failed. */
  readonly error: unknown
}

/** The options of `rowbound(db, options)`. */
export interface RowboundOptions {
  /** Schema transformations that apply to every field whose type they produce and whose column needs them. */
  readonly converters?: ReadonlyArray<Converter>
  /** How many rows and cached relation members a unit keeps. The default is 100,000. */
  readonly identityMapSize?: number
  /** Called after each statement. */
  readonly onStatement?: (event: StatementEvent) => void
  /** Adds the bound values to debug logs and statement events. */
  readonly logValues?: boolean
  /** Logs a warning when a unit has sent this many one-row statements for one relation. */
  readonly warnAfterSingleLoads?: number
  /** The result cache, for the queries that ask for it. */
  readonly cache?: {
    /** The most results to keep. The default is 1,000. */
    readonly capacity?: number
    /** A result with more rows is not kept. The default is 10,000. */
    readonly maxRows?: number
    /** The default is one minute. */
    readonly timeToLive?: Duration.Input
    /** Caches every builder and handwritten query that only reads, unless it says `.cached(false)`. */
    readonly byDefault?: boolean
  }
}

/** The options of one unit of work, in both APIs. */
export interface TransactionOptions<Transaction = unknown> {
  /** Above read committed, the transaction opens at the first read. */
  readonly isolation?: "read committed" | "repeatable read" | "serializable"
  /** Refuses writes, and tells the database so. */
  readonly readOnly?: boolean
  /** Settings that last for each transaction, as with `set local`. Every read then runs in the transaction too. */
  readonly settings?: Readonly<Record<string, string>>
  /** Statements to run at the start of each transaction. Every read then runs in the transaction too. */
  readonly setup?: Fragment | ReadonlyArray<Fragment>
  /** A transaction that you opened on the host. The unit works inside it, and you commit it. */
  readonly transaction?: Transaction
  /**
   * Runs the whole unit again, with fresh state, after a version conflict, deadlock or serialization failure. `true`
   * allows 5 retries with jittered backoff, and a number that many. A unit that has already committed is never retried.
   */
  readonly retry?: boolean | number | Schedule.Schedule<unknown, unknown>
  /** Ends the unit with `Timeout`, retries included. */
  readonly timeout?: Duration.Input
  /** Ends the unit with `Aborted`. */
  readonly signal?: AbortSignal
  /** Overrides the option of `rowbound` for this unit. */
  readonly identityMapSize?: number
}

export function badOption(name: string, expected: string): ValidationError {
  return new ValidationError({ field: name, message: `The option \`${name}\` must be ${expected}.` })
}

/** For callers whose types did not stop them. */
export function checkArgument(operation: string, expected: string, isRight: boolean): void {
  if (!isRight) throw new ValidationError({ message: `${operation}() takes ${expected}.` })
}

export function checkCount(name: string, value: unknown, least = 0): number | undefined {
  if (value === undefined || (Number.isSafeInteger(value) && (value as number) >= least))
    return value as number | undefined
  throw badOption(name, `a whole number of at least ${least}`)
}

export function checkChoice<const A>(name: string, value: unknown, choices: ReadonlyArray<A>): A | undefined {
  if (value === undefined || choices.includes(value as A)) return value as A | undefined
  throw badOption(name, `one of "${choices.join('", "')}"`)
}

export function checkDuration(name: string, value: Duration.Input | undefined): void {
  if (value !== undefined && Duration.fromInput(value)._tag === "None")
    throw badOption(name, 'a duration, such as "5 seconds"')
}

/** A misspelt option, such as a `were` for `where`, must not pass as no option. */
export function checkNames(options: unknown, names: ReadonlyArray<string>): void {
  if (options === undefined) return
  if (typeof options !== "object" || options === null) throw badOption("options", "an object")
  for (const name in options) {
    if (!names.includes(name)) {
      throw new ValidationError({ field: name, message: `\`${name}\` is not an option here. Use ${names.join(", ")}.` })
    }
  }
}

const transactionOptions = ["isolation", "readOnly", "settings", "setup", "transaction", "identityMapSize"]
const unitOptions = [...transactionOptions, "retry", "timeout", "signal", "beforeCommit"]

export function checkTransactionOptions(options: TransactionOptions): void {
  checkNames(options, unitOptions)
  checkChoice("isolation", options.isolation, dialect.isolationLevels)
  checkCount("identityMapSize", options.identityMapSize)
  checkDuration("timeout", options.timeout)
  if (typeof options.retry === "number") checkCount("retry", options.retry)
  if (Object.values(options.settings ?? {}).some((value) => typeof value !== "string" || !dialect.isStorable(value))) {
    throw badOption("settings", "an object of well-formed strings")
  }
}
