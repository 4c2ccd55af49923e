/** One run of one program. It calls the unit's methods, and holds each outcome against the reference's verdict. */
import { BaseTrial } from "./base-trial.ts"
import { CopyPool } from "./copy-pool.ts"
import { declaredErrors } from "./declared-errors.ts"
import { keepConstraints } from "./reference/removal.ts"
import { Reference } from "./reference/state.ts"
import { mustSucceed } from "./reference/verdicts.ts"

/** Ends an operation whose failure was expected, and may have doomed the transaction. */
export class TransactionFailed {
  readonly error
  readonly isAborted: boolean

  constructor(error, isAborted: boolean) {
    this.error = error
    this.isAborted = isAborted
  }
}

export class Trial extends BaseTrial {
  readonly reference = new Reference()
  readonly copies = new CopyPool(this)
  readonly sharedObjects = new Map()
  /** The value that each `pending.ref(...)` stands for. */
  readonly forwards = new Map()
  /** The names of the generated keys that the database may give out again. */
  readonly lostKeys = new Set()
  /** The settings of the outermost unit. */
  unit

  /** Checks a failure that came while the reference expected the next flush to meet a conflict, or else throws. */
  checkFailure(method: string, error, why = "nothing is in its way"): void {
    const { conflict, conflictSince, log } = this.reference
    const tag = error?._tag
    const details = () => [tag ? error.message : error?.stack]
    this.check(declaredErrors[method].includes(tag), `${method} failed with an undeclared ${tag ?? "error"}`, details)
    // Writes that follow a doomed one rest on rows that may not exist, so they can fail first in other ways.
    const hasGoneOn = conflict === "due" && log.some(({ kind, time }) => kind !== "flush" && time > conflictSince)
    const isExpected = conflict && (tag === "VersionConflict" || hasGoneOn)
    this.check(isExpected, `${method} failed with ${tag}, but ${why}`, details)
  }

  /**
   * Calls a method of the unit, and gives `{ value }`, or undefined if it was rightly refused.
   *
   * `plan` applies the operation to the reference, and gives the verdict. `refusals` are the tags that count as a
   * refusal. With `flushes`, the operation cannot succeed without meeting a conflict that is due.
   */
  async call(method: string, args, options = {}) {
    const { reference } = this
    const { plan, into, flushes = false, refusals = ["VersionConflict"], run = (result) => result } = options
    const before = plan && reference.snapshot()
    let verdict = options.verdict ?? mustSucceed()
    try {
      if (plan) verdict = plan() ?? verdict
      if (plan) keepConstraints(reference)
    } catch (error) {
      reference.restore(before)
      throw error
    }
    const line = this.writeCall(method, args, into, options.code)
    const wasDue = reference.conflict === "due"
    let value: unknown
    try {
      value = await run(this.uow[method](...args))
    } catch (error) {
      line.outcome = error?._tag ?? "throws"
      if (plan) reference.restore(before)
      this.keys.learnFromPendingRows()
      const isRefusal = verdict.outcome !== "must succeed" && refusals.includes(error?._tag)
      if (!isRefusal && !(wasDue && error?._tag === "NotFound")) this.checkFailure(method, error, verdict.why)
      this.check(declaredErrors[method].includes(error._tag), `${method} failed with an undeclared ${error._tag}`)
      // With a conflict pending, a refusal cannot be told from a failed flush.
      if (reference.conflict || flushes) throw new TransactionFailed(error, flushes && !isRefusal)
      this.count(`${verdict.outcome}: ${verdict.why}`)
      return undefined
    }
    this.keys.learnFromPendingRows()
    if (!wasDue) {
      this.check(verdict.outcome !== "must be refused", `${method} succeeded, but ${verdict.why}`)
      if (verdict.why) this.count(`${verdict.outcome}: ${verdict.why}`)
      if (verdict.outcome === "may conflict") reference.expectConflict("possible")
      if (verdict.outcome === "must conflict") reference.expectConflict("due", verdict.why)
    }
    if (flushes) this.flushed()
    return { value }
  }

  flushed(): void {
    const { conflict, conflictCause } = this.reference
    this.check(conflict !== "due", `no VersionConflict came, but ${conflictCause}`)
    this.reference.conflict = undefined
  }
}
