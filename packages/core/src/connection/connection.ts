// Statements, transactions and the catalog cache. Every statement of a unit goes through its one `Connection`, one at a
// time. A statement that fails inside a transaction dooms it, and every driver error leaves here as a tagged one.

import * as Effect from "effect/Effect"
import { DefinitionError } from "../base/errors.ts"
import { type Failure, isFailure, type Work } from "../base/failure.ts"
import type { RowSet, Runnable } from "../base/statement.ts"
import type { TransactionMode, Transactions } from "../dialect.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Store } from "../store.ts"
import type { CatalogCache } from "./catalog-cache.ts"
import type { Catalogs } from "./catalogs.ts"
import type { Observer } from "./observe.ts"
import { type Observed, observe } from "./observe.ts"
import { commitAfter, type Held, hold, holdWithin, ignore, marked, proven, sendText } from "./transaction.ts"

/** The transaction or a savepoint. Once `doom` is set, it can only be rolled back. */
export interface Doomable {
  doom: { readonly cause: unknown } | undefined
}

const noRows: RowSet = { rows: [], affected: 0 }

let savepoints = 0

export const savepointName = (): string => `rowbound_${++savepoints}`

/** A unit's way to the database: straight to the pool, or through its transaction once that is open. */
export class Connection {
  /** The open transaction has been set up, and nothing else has run in it. */
  isUnused = false
  /** Statements that remove what would outlive the commit, such as a cursor's table. A savepoint can undo its closing. */
  cleanUps: ReadonlyArray<string> | undefined
  #opening: Promise<Held> | undefined
  #held: Held | undefined
  /** A statement that has not answered yet. It outlives its caller when that is interrupted. */
  #running: Promise<unknown> | undefined
  #canceller: AbortController | undefined
  #savepoint = ""
  #waitsForRollback = true
  #endWait = ignore

  constructor(
    private readonly observer: Observer,
    private readonly driver: Catalogs["transactions"],
    private readonly base: Store,
    /** A statement that fails inside the transaction dooms the level in which it was sent. */
    private readonly state: {
      readonly level: Doomable
      readonly catalog: CatalogCache
      readonly options: TransactionMode
    }
  ) {}

  get #transactions(): Transactions {
    return this.observer.dialect.transactions
  }

  get isJoined(): boolean {
    return this.base.isTransaction
  }

  get isOpen(): boolean {
    return this.#held !== undefined
  }

  /** No transaction is open or on its way, and no statement is running. */
  get isAtRest(): boolean {
    return this.#opening === undefined && this.#running === undefined
  }

  /** False once the driver has shown that it has no transactions. */
  get canOpen(): boolean {
    return this.isJoined || this.driver.refusal === undefined
  }

  get store(): Store {
    return this.#held?.store ?? this.base
  }

  /** Undefined if there is nothing to wait for. */
  get idle(): Effect.Effect<void> | undefined {
    const running = this.#running
    return running && Effect.promise(() => running.then(ignore, ignore))
  }

  /** With `ifPossible`, a driver that has no transactions is no failure. */
  open(ifPossible = false): Effect.Effect<unknown, Failure> {
    if (this.isJoined && this.#opening === undefined) this.#savepoint = savepointName()
    return this.#control(this.isJoined ? this.#transactions.savepoint(this.#savepoint) : "begin", async () => {
      this.#opening ??= this.isJoined ? holdWithin(this.base, this.#savepoint, this.#transactions) : this.#begin()
      const opening = this.#opening
      try {
        const held = await opening
        if (this.#opening !== opening) return
        this.#held = held
        this.isUnused = true
      } catch (error) {
        if (this.#opening === opening) this.#opening = undefined
        if (this.canOpen || !ifPossible) throw error
      }
    })
  }

  /** Runs `use` once a statement on its store would be sent at once. Undefined if the host cannot promise that. */
  reserving<A>(use: (store: Store) => Work<A>): Work<A | undefined> {
    return Effect.suspend(() => {
      const reserving = this.base.reserve()
      const reserved = Effect.tryPromise({ try: () => reserving, catch: (error) => this.#classify(error, undefined) })
      return Effect.ensuring(
        Effect.flatMap(reserved, (it) => (it === undefined ? Effect.undefined : use(it.store))),
        // The connection, or the statement's answer, may come only after an interruption.
        Effect.sync(() => Promise.all([reserving, this.#running?.catch(ignore)]).then(([it]) => it?.release(), ignore))
      )
    })
  }

  async #begin(): Promise<Held> {
    const transactions = this.#transactions
    const { base, state } = this
    const known = this.driver
    try {
      const held = await hold(base, transactions, state.options.readOnly === true)
      if (!base.isKnownDriver && !known.areProven) await proven(held, transactions)
      known.areProven = true
      const swaps = (): boolean => state.catalog.isMeasured && state.catalog.traits.swapsConnections
      // A first transaction can begin before the driver has been measured.
      const maySwap = swaps() || !(state.catalog.isMeasured || base.isKnownDriver)
      return maySwap && transactions.marks ? await marked(held, transactions.marks, swaps) : held
    } catch (error) {
      known.refusal = this.observer.dialect.failures.lacksTransactions(base.unwrap(error))
      if (known.refusal === undefined) throw error
      throw new DefinitionError({
        subject: "driver",
        message: `This work needs a transaction, which the driver does not have (${known.refusal}). Nothing was written. Writes, locks, streams, nested units and calls of functions need a driver that has transactions.`
      })
    }
  }

  /** `cancellable` costs a little on some hosts, so a plain lookup by key goes without. */
  run(prepared: Runnable, about: Binding | undefined, cancellable: boolean): Effect.Effect<RowSet, Failure> {
    const send = Effect.callback<RowSet, Failure>((resume) => {
      const level = this.#held && this.state.level
      // Reading the catalog leaves nothing behind.
      this.isUnused &&= level !== undefined && prepared.text.startsWith("/* rowbound: ")
      const running = prepared.run(cancellable ? this.#signal : undefined)
      this.#running = running
      running.then(
        (result) => {
          if (this.#running === running) this.#running = undefined
          resume(Effect.succeed(result))
        },
        (error) => {
          if (this.#running === running) this.#running = undefined
          const failure = this.#classify(error, about, prepared.values)
          if (level !== undefined) level.doom ??= { cause: failure }
          resume(Effect.fail(failure))
        }
      )
    })
    return observe(this.observer, prepared, about?.parts[0].table.name, send)
  }

  commit(): Effect.Effect<unknown, Failure> {
    const held = this.#held
    const { cleanUps } = this
    if (held === undefined) return this.rollBack()
    const commit = cleanUps === undefined ? held.commit : () => commitAfter(held, cleanUps)
    this.#opening = this.#held = this.cleanUps = undefined
    return this.#control(this.isJoined ? this.#transactions.release(this.#savepoint) : "commit", commit)
  }

  /** Does not wait for a statement or a connection that is still on its way: the rollback follows when that comes. */
  rollBack(): Effect.Effect<unknown> {
    const opening = this.#opening
    const held = this.#held
    const running = this.#running
    const canceller = this.#canceller
    this.#opening = this.#held = this.#running = this.#canceller = undefined
    if (running !== undefined) canceller?.abort()
    if (opening === undefined) return Effect.void
    const rollBack = async (): Promise<void> => {
      await running?.catch(ignore)
      await opening.then((it) => it.rollBack(), ignore)
    }
    // The owner of a joined transaction goes on using the connection, and must find the savepoint gone.
    if (!this.isJoined && (running !== undefined || held === undefined)) return Effect.sync(rollBack)
    return this.#undo(this.isJoined ? this.#transactions.rollBackTo(this.#savepoint) : "rollback", rollBack)
  }

  /** Like `rollBack`, this does not wait for a statement that is still running. The next statement does. */
  rollBackTo(savepoint: string, release: boolean, level: Doomable): Effect.Effect<unknown> {
    const held = this.#held
    const running = this.#running
    const canceller = this.#canceller
    if (held === undefined) return Effect.void
    if (running !== undefined) {
      this.#canceller = undefined
      canceller?.abort()
    }
    const statements = [
      this.#transactions.rollBackTo(savepoint),
      ...(release ? [this.#transactions.release(savepoint)] : [])
    ]
    const start = (): Promise<void> => {
      const undoing: Promise<void> = (async () => {
        await running?.catch(ignore)
        for (const text of statements) await sendText(held.store, text)
      })()
        .catch((error) => {
          level.doom ??= { cause: this.#classify(error, undefined) }
        })
        .finally(() => {
          if (this.#running === undoing) this.#running = undefined
        })
      this.#running = undoing
      return undoing
    }
    return running === undefined ? this.#undo(statements.join("; "), start) : Effect.sync(start)
  }

  /** For a unit that was stopped and whose server does not answer. Its rollbacks go on in the background. */
  stopWaiting(): void {
    if (this.isJoined) return
    this.#waitsForRollback = false
    this.#endWait()
  }

  #undo(text: string, action: () => Promise<void>): Effect.Effect<unknown> {
    const wait = () =>
      new Promise<void>((resolve) => {
        this.#endWait = resolve
        action().then(resolve)
        if (!this.#waitsForRollback) resolve()
      })
    return Effect.ignore(this.#control(text, wait))
  }

  readonly #signal = (): AbortSignal => {
    this.#canceller ??= new AbortController()
    return this.#canceller.signal
  }

  #control(text: string, action: () => Promise<void>): Effect.Effect<RowSet, Failure> {
    const statement: Observed = { text, values: [] }
    const send = Effect.callback<RowSet, Failure>((resume) => {
      action().then(
        () => resume(Effect.succeed(noRows)),
        (error) => resume(Effect.fail(this.#classify(error, undefined)))
      )
    })
    return observe(this.observer, statement, undefined, send)
  }

  #classify(error: unknown, about: Binding | undefined, values: ReadonlyArray<unknown> = []): Failure {
    // A host wraps even an error that Rowbound's own guard threw.
    const cause = isFailure(error) ? error : this.base.unwrap(error)
    if (isFailure(cause)) return cause
    return this.observer.dialect.failures.classify(cause, {
      entity: about?.model.name,
      tables: this.state.catalog.tables,
      values,
      fieldOf: (column) => about?.slots.find((slot) => slot.column.name === column)?.leaf.name
    })
  }
}
