// A unit whose only write is one statement, at its end, needs no transaction: that statement is its commit. Once it is
// sent, only an answer from the server proves that nothing is stored.

import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import { CommitUnknown } from "../base/errors.ts"
import { catchThrown, type Failure, type Work } from "../base/failure.ts"
import { changedMeanwhile } from "../base/outdated.ts"
import type { Statement } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import type { LoneWrites } from "../dialect.ts"
import type { Instance } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import { flush, flushWith } from "../flush/flush.ts"
import { type LoneWrite, loneWriteOf } from "../flush/lone-write.ts"
import { firstStale } from "../flush/read-back.ts"
import { conflictAt, receiveRows } from "../flush/send-batch.ts"
import { filterOf, noteEffects } from "../flush/send-write.ts"
import { settleChanges } from "../flush/settle.ts"
import type { RowChange, Write } from "../flush/write.ts"
import { idIn } from "../mapping/slot.ts"
import { stagedCopiesIn } from "../reading/stored-copies.ts"
import type { Frame } from "../session/frame.ts"
import { duplicateKey } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import type { Store } from "../store.ts"
import { failed, isUnanswered, runCallbacks, stopGrace, succeeded } from "./outcome.ts"

/** Why nothing was written. A failure is one that a migration may explain. */
type Setback = "locked" | "busy" | "unfit" | "unmatched" | Failure

/** The flush that follows a unit's function, which has returned `result`. It may commit the unit. */
export function lastFlush(frame: Frame, result: unknown): Work<unknown> {
  const { session } = frame
  const { loneWrites } = session.dialect
  if (loneWrites === undefined || !canDoWithoutTransaction(frame)) return flush(session)
  const shortcut = (changes: ReadonlyArray<RowChange>): Work<boolean> => {
    const copies = stagedCopiesIn(session.map, result)
    const lone = canDoWithoutTransaction(frame) ? loneWriteOf(changes, loneWrites, copies.length > 0) : undefined
    if (lone === undefined || !isAnswerable(session, lone, copies)) return Effect.succeed(false)
    return new LoneCommit(frame, changes, lone, loneWrites).run(!session.canBeStopped || !session.connection.canOpen)
  }
  return flushWith(session, { shortcut })
}

function canDoWithoutTransaction({ parent, work, session }: Frame): boolean {
  const { connection, options, runtime, tables } = session
  if (parent !== undefined || work.hasStragglers || session.beforeCommit !== undefined || !connection.isAtRest)
    return false
  const hasOwnMode = session.isEnclosed || session.hasSnapshot || options.isolation !== undefined
  return !hasOwnMode && !tables.wasExchanged && runtime.store.isTransparent
}

/** Whether the stored entities that the caller is to get need no read after the commit. */
const isAnswerable = ({ map, tables }: Session, { write }: LoneWrite, copies: ReadonlyArray<Instance>): boolean =>
  copies.every((copy) => {
    const binding = tables.known(modelOfInstance(copy))
    return binding?.root === write.binding.root && map.space(binding).fresh(idIn(binding.key, copy)) !== undefined
  })

const storedButUnread = (cause: unknown): CommitUnknown =>
  new CommitUnknown({
    retryable: false,
    original: () => cause,
    message:
      "The changes are stored, but what the database gave back could not be read. Do not repeat them. See error.original()."
  })

/** The statement may be held up for long. An interrupted caller waits only a little, and the rest then happens without it. */
const outlivingStop = <A>(session: Session, sent: Work<A>): Work<A> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.flatMap(Effect.forkDetach(sent, { startImmediately: true }), (fiber) => {
      const answered = Fiber.await(fiber)
      const orElse = () => Effect.forkDetach(Effect.andThen(answered, () => runCallbacks(session)))
      return Effect.onInterrupt(restore(Fiber.join(fiber)), () =>
        Effect.timeoutOrElse(answered, { duration: stopGrace, orElse })
      )
    })
  )

class LoneCommit {
  readonly #session: Session

  constructor(
    private readonly frame: Frame,
    private readonly changes: ReadonlyArray<RowChange>,
    private readonly lone: LoneWrite,
    private readonly dialect: LoneWrites
  ) {
    this.#session = frame.session
  }

  /**
   * False if a transaction must do the work. A unit that can be stopped must not wait, for a connection or a lock, at a
   * point from which it cannot go back.
   */
  run(mayWait: boolean): Work<boolean> {
    const session = this.#session
    const { dialect } = this
    const { write } = this.lone
    const statement = dialect[write.kind]({ ...write, where: filterOf(session, write) }, mayWait)
    if (statement === undefined) return Effect.succeed(false)
    const send = (store: Store) => Effect.suspend(() => this.#send(store, statement, mayWait))
    const sent = mayWait ? send(session.connection.store) : session.connection.reserving(send)
    return Effect.flatMap(sent, (outcome = "busy") =>
      outcome === "stored" ? Effect.succeed(true) : this.#after(outcome, mayWait)
    )
  }

  #send(store: Store, statement: Statement, mayWait: boolean): Work<Setback | "stored"> {
    const session = this.#session
    const { binding } = this.lone.write
    if (session.connection.canOpen && !canDoWithoutTransaction(this.frame)) return Effect.succeed("busy")
    session.checkAlive()
    session.tables.checkUnmoved(binding)
    const prepared = store.prepare(statement)
    const sent = Effect.suspend(() => {
      const writtenAt = session.map.tick()
      session.phase = "committing"
      return Effect.matchEffect(session.connection.run(prepared, binding, false), {
        onSuccess: ({ rows }) => this.#answered(rows, writtenAt),
        onFailure: (failure) => this.#refused(failure, mayWait)
      })
    })
    return session.canBeStopped ? outlivingStop(session, sent) : sent
  }

  #answered(rows: ReadonlyArray<Row>, writtenAt: number): Work<"stored" | "unmatched"> {
    const session = this.#session
    const { batch, write } = this.lone
    if (rows.length === 0) {
      session.phase = "working"
      return Effect.succeed("unmatched")
    }
    this.frame.close()
    noteEffects(session, write)
    const settled = catchThrown(
      Effect.sync(() => {
        if (rows.length !== batch.length) throw duplicateKey(write.binding)
        if (write.wanted.length === 0) return
        receiveRows(batch, write, rows)
        settleChanges(session, this.changes, writtenAt)
        session.staging.clear()
      })
    )
    return Effect.flatMap(Effect.exit(settled), (exit) => {
      succeeded(session, true)
      return Exit.isSuccess(exit) ? Effect.succeed("stored") : Effect.fail(storedButUnread(Cause.squash(exit.cause)))
    })
  }

  #refused(failure: Failure, mayWait: boolean): Work<Setback> {
    const session = this.#session
    const { failures } = session.dialect
    if (isUnanswered(failure) && !failures.wasNeverSent(failure)) {
      noteEffects(session, this.lone.write)
      return Effect.fail(failed(session, failure))
    }
    session.phase = "working"
    const withdrawal = this.dialect.withdrawal(failure)
    // A limit on the wait that is the user's own holds.
    if (withdrawal === "unfit" || (withdrawal === "locked" && !mayWait)) return Effect.succeed(withdrawal)
    return failures.suggestsMigration(failure) ? Effect.succeed(failure) : Effect.fail(failure)
  }

  #after(setback: Setback, mayWait: boolean): Work<boolean> {
    return Effect.gen({ self: this }, function* () {
      const session = this.#session
      const { connection } = session
      const { batch, write } = this.lone
      const isDoubted = setback === "unmatched" || typeof setback === "object"
      const isOutdated = isDoubted && (yield* session.tables.catchUp())
      if (typeof setback === "object" && !isOutdated) return yield* setback
      if (setback === "unmatched" && !isOutdated && write.kind !== "insert") {
        const stale = batch.length === 1 && mayWait ? 0 : yield* firstStale(session, write)
        if (stale >= 0) return yield* conflictAt(batch[stale] as Write)
      }
      // An index may have gone, or a child table come.
      if (setback === "unfit") session.tables.renew()
      yield* session.ready("query")
      if (connection.isOpen || setback === "unfit") return false
      // The driver has no transactions.
      return yield* isOutdated || mayWait ? changedMeanwhile(write.binding.model.name) : this.run(true)
    })
  }
}
