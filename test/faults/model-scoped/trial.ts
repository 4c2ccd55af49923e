/** One run of one program. It calls the unit's methods, and holds each outcome and each entity against the reference. */
import { isDeepStrictEqual } from "node:util"
import { BaseTrial } from "../model/base-trial.ts"
import { mayConflict, mustBeRefused, mustSucceed } from "../model/reference/verdicts.ts"
import { classes } from "./entities.ts"
import { Reference } from "./reference.ts"
import { mustBeInvalid } from "./rules.ts"
import { columnsOf } from "./schema.ts"

/** Ends a step whose failure has doomed the transaction. */
export const doomed = Symbol("doomed")

export const stateOf = ({ id, orgId, isDeleted, values }) => ({ id, orgId, isDeleted, ...values })

export class Trial extends BaseTrial {
  readonly reference = new Reference()
  /** Every entity that the program has held, with what the reference knows about it. */
  readonly copies = new Map()

  /**
   * Calls a method of the unit, and gives `{ value }`, or undefined if it was rightly refused. `apply` does the same to
   * the reference. With `flushes`, the method writes at once.
   */
  async call(method: string, args, options = {}) {
    const { reference } = this
    const { apply, into, code, flushes = false, needsScope = true, run = (result) => result } = options
    const lacksScope = needsScope && reference.scope === undefined
    const verdict = lacksScope ? mustBeInvalid("the unit has no scope") : (options.verdict ?? mustSucceed())
    const { outcome, why = "nothing is in its way" } = verdict
    const line = this.writeCall(method, args, into, code)
    if (verdict.why) this.count(`${outcome}: ${why}`)
    let value: unknown
    try {
      value = await run(this.uow[method](...args))
    } catch (error) {
      line.outcome = error?._tag ?? "throws"
      const isExpected = outcome === "must be invalid" ? line.outcome === "ValidationError" : isConflict(method, error)
      const details = () => [error?._tag ? error.message : error?.stack]
      this.check(isExpected && outcome !== "must succeed", `${method} failed with ${line.outcome}, but ${why}`, details)
      if (flushes) await this.probe()
      return undefined
    }
    if (outcome === "must conflict" && !flushes) return this.flush(mustBeRefused(why))
    this.check(verdict.rank <= mayConflict().rank, `${method} succeeded, but ${why}`)
    apply?.()
    if (flushes) reference.flush()
    else if (outcome === "may conflict") await this.flush(verdict)
    return { value }
  }

  async flush(verdict?): Promise<undefined> {
    const result = await this.call("flush", [], { verdict, flushes: true, needsScope: false })
    this.check(result, "a failed flush did not doom the transaction")
  }

  /** A write that is sent at once may have been refused before that, or by the database. */
  private async probe() {
    const line = this.writeCall("flush", [])
    await this.uow.flush().catch((error) => {
      line.outcome = error?._tag
      this.check(line.outcome === "TransactionAborted", "a refused write was left staged", () => [error])
      throw doomed
    })
    this.reference.flush()
  }

  /** Checks an entity that the unit gave for a row, and keeps it. If it `isStored`, it shows the row's last version. */
  receive(name: string, entity, { address }, isStored = false) {
    const { reference } = this
    const row = reference.rows.get(address)
    const { type, life } = row
    const shows = Object.fromEntries(columnsOf(type).map((column) => [column, entity?.[column]]))
    const { id, orgId, version, deletedAt } = entity ?? {}
    // The copy of an open row cannot show a deletion that is yet to be written.
    const shown = stateOf({ id, orgId, isDeleted: deletedAt !== null || row.isOpen === true, values: shows })
    const isRight = entity instanceof classes[type.name] && isDeepStrictEqual(shown, stateOf(row))
    this.check(isRight, "an entity does not show its row", () => [name, entity, stateOf(row)])
    const salt = this.copies.get(entity)?.salt ?? this.dice.roll()
    const sight = { unit: reference.unit, seenAt: ++reference.now, isStored }
    const copy = { entity, type, address, life, orgId, version, shows, isDeleted: deletedAt !== null, salt, ...sight }
    this.copies.set(this.transcript.name(entity, name), copy)
    return copy
  }
}

const isConflict = (method: string, error): boolean =>
  error?._tag === "VersionConflict" || (error?._tag === "NotFound" && method === "restore")
