import type * as Duration from "effect/Duration"
import type * as Schedule from "effect/Schedule"
import { badOption, checkChoice, checkCount, checkDuration, checkNames } from "../base/checks.ts"
import { isPlainObject } from "../base/values.ts"
import type { Dialect } from "../dialect.ts"
import { isolationLevels } from "../dialect.ts"
import type { Fragment } from "../sql/fragment.ts"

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
  /** The values to which entities with `scopedBy` are limited, by field. `"all"` lifts the limit. */
  readonly scope?: Readonly<Record<string, unknown>> | "all"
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

/** The tenant whose tables `verify` is to check, given as for a unit. */
export type VerifyOptions = Pick<TransactionOptions, "settings" | "setup">

const transactionOptions = ["isolation", "readOnly", "settings", "setup", "transaction", "identityMapSize", "scope"]
const unitOptions = [...transactionOptions, "retry", "timeout", "signal", "beforeCommit"]

export function checkTransactionOptions(options: TransactionOptions, { values }: Dialect): void {
  checkNames(options, unitOptions)
  checkChoice("isolation", options.isolation, isolationLevels)
  if (options.scope !== undefined && options.scope !== "all" && !isPlainObject(options.scope))
    throw badOption("scope", 'an object with a value for each field, or "all"')
  checkCount("identityMapSize", options.identityMapSize)
  checkDuration("timeout", options.timeout)
  if (typeof options.retry === "number") checkCount("retry", options.retry)
  if (Object.values(options.settings ?? {}).some((value) => typeof value !== "string" || !values.isStorable(value))) {
    throw badOption("settings", "an object of well-formed strings")
  }
}
