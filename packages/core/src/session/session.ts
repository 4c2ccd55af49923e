// The state of one unit of work: its connection, identity map and staged changes, and the reads that fill the map. All
// operations work on a `Session`, under the lock of a `Frame`. Nothing here flushes.

import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import { identity } from "effect/Function"
import * as Predicate from "effect/Predicate"
import type { TableInfo } from "../base/catalog.ts"
import { QueryError, TransactionAborted, UnitClosed, ValidationError } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import { catchThrown } from "../base/failure.ts"
import { blameCatalog, blamesCatalog } from "../base/outdated.ts"
import type { Selection } from "../base/selection.ts"
import type { RowSet, Runnable, Statement } from "../base/statement.ts"
import type { Template } from "../base/template.ts"
import { bindSql } from "../connection/bind-sql.ts"
import type { CatalogCache } from "../connection/catalog-cache.ts"
import { Connection } from "../connection/connection.ts"
import { prepareSql } from "../connection/prepare-sql.ts"
import type { Dialect, Send } from "../dialect.ts"
import type { Model } from "../entity/model.ts"
import { mismatchOf, problemOf } from "../mapping/bind.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Store } from "../store.ts"
import { defaultCapacity, IdentityMap } from "../tracking/identity-map.ts"
import { Level } from "../tracking/level.ts"
import type { Tracker } from "../tracking/staging.ts"
import { Staging } from "../tracking/staging.ts"
import { UnitScope } from "../tracking/unit-scope.ts"
import type { TransactionOptions } from "./options.ts"
import type { Runtime } from "./runtime.ts"
import { Tables } from "./tables.ts"

export const unitClosed = (): UnitClosed =>
  new UnitClosed({ message: "The unit of work has ended. Await all of its work inside it, or start a new unit." })

/**
 * "lookup" is a read by key, which cannot run long. "transaction" opens one if there is none. So does "query", a
 * user's own read that may have hidden effects, unless the driver has none.
 */
export type Access = "lookup" | "read" | "query" | "transaction"

/** The state of one unit of work, and its one way of sending statements. */
export class Session implements Tracker {
  readonly tables: Tables
  readonly connection: Connection
  readonly map: IdentityMap
  readonly staging: Staging
  readonly scope: UnitScope
  level = new Level({}, undefined)
  /** The innermost nested unit, or the unit itself. Once it is closed, work that is still running may send nothing. */
  innermost: { readonly closed: boolean } = { closed: false }
  /** Something may be stored, so the unit must not run again. */
  hasCommitted = false
  phase: "working" | "committing" | "done" = "working"
  /** The callbacks of a commit, until they are run. */
  dueCallbacks: Level["afterCommit"] = []
  /** A statement of the user's own that waits for the transaction to open. */
  entering: Promise<unknown> | undefined
  /** Whether work may come from inside a nested unit. */
  hasNested = false
  /** How many one-row statements each relation has cost. */
  singleLoads: Map<object, number> | undefined
  /** Whether every statement must run inside the transaction. */
  readonly isEnclosed: boolean

  constructor(
    readonly runtime: Runtime,
    readonly options: TransactionOptions,
    /** The before-commit hook, which only the unit that runs it looks into. */
    readonly beforeCommit: object | undefined,
    /** Whether anything can end the unit while a statement runs. A way to cancel that statement costs time. */
    readonly canBeStopped: boolean
  ) {
    const store = options.transaction === undefined ? runtime.store : runtime.store.join(options.transaction)
    if (store.isTransaction && (options.isolation !== undefined || options.readOnly)) {
      throw new ValidationError({
        message: "A unit that joins a transaction cannot set its mode. Set it where you open it."
      })
    }
    const { catalogs, dialect } = runtime
    const canTellPlace = !store.isTransaction && options.setup === undefined
    const place = options.settings === undefined ? "" : dialect.catalog.placeOf(options.settings)
    this.tables = new Tables(catalogs, dialect, store, canTellPlace ? place : undefined, this)
    this.connection = new Connection(runtime, catalogs.transactions, store, this)
    this.map = new IdentityMap(options.identityMapSize ?? runtime.options.identityMapSize ?? defaultCapacity, this)
    this.staging = new Staging(this.map, this)
    this.scope = new UnitScope(options.scope)
    this.isEnclosed =
      store.isTransaction ||
      (options.isolation ?? "read committed") !== "read committed" ||
      options.settings !== undefined ||
      options.setup !== undefined
  }

  get dialect(): Dialect {
    return this.runtime.dialect
  }

  get isJoined(): boolean {
    return this.connection.isJoined
  }

  get catalog(): CatalogCache {
    return this.tables.catalog
  }

  /** By the unit's option, or else by the database's default. */
  get hasSnapshot(): boolean {
    const { catalog, options } = this
    if (options.isolation !== undefined) return options.isolation !== "read committed"
    return catalog.isMeasured && catalog.traits.defaultsToSnapshot
  }

  /** For work that must not be left half done: if it fails or is interrupted, only a rollback can follow. */
  atomically<A, E>(work: Effect.Effect<A, E>): Effect.Effect<A, E> {
    const { level } = this
    return Effect.onError(work, (cause) =>
      Effect.sync(() => {
        level.doom ??= { cause: Cause.squash(cause) }
      })
    )
  }

  checkAlive(): void {
    if (this.innermost.closed) throw unitClosed()
    const { doom } = this.level
    if (doom === undefined) return
    const { cause } = doom
    const tag = Predicate.hasProperty(cause, "_tag") ? ` (${cause._tag})` : ""
    throw new TransactionAborted({
      cause,
      retryable: Predicate.hasProperty(cause, "retryable") && cause.retryable === true,
      message: `An earlier failure${tag} doomed the transaction. Call rollback(), or put work that may fail in a nested unit.`
    })
  }

  /** The store on which the next statement must be prepared. */
  ready(access: Access): Work<Store> {
    const { connection } = this
    const { idle } = connection
    if (idle !== undefined) return Effect.flatMap(idle, () => this.ready(access))
    this.checkAlive()
    const isNeeded = access === "transaction" || this.isEnclosed
    if (connection.isOpen || !(isNeeded || ((access === "query" || this.hasSnapshot) && connection.canOpen)))
      return Effect.succeed(connection.store)
    const { isolation, readOnly, settings, setup } = this.options
    const isPlain = isolation === undefined && !readOnly && settings === undefined && setup === undefined
    // BEGIN goes on when its caller is interrupted, and the transaction must not then be used without its settings.
    const begun = connection.open(!isNeeded)
    const setUp = () => (connection.isOpen ? this.#setUp() : Effect.void)
    const opened = isPlain ? begun : this.atomically(Effect.flatMap(begun, setUp))
    return Effect.flatMap(opened, () => this.ready(access))
  }

  execute(statement: Statement, access: Access, about?: Binding): Work<RowSet> {
    return Effect.flatMapEager(this.ready(access), (store) => {
      if (about !== undefined) this.tables.checkUnmoved(about)
      const isFirst = this.connection.isUnused
      const sent = this.connection.run(store.prepare(statement), about, this.canBeStopped && access !== "lookup")
      return about === undefined ? sent : Effect.catch(sent, (failure) => this.#explain(failure, about, isFirst))
    })
  }

  /** The statement for a read, limited to the rows that the unit may see. */
  selecting(binding: Binding, selection: Selection): Statement {
    return this.dialect.reads.rows(binding, this.scope.narrowed(binding, selection))
  }

  /** For the dialect's work. */
  sender(access: Access, about?: Binding): Send {
    return (statement) => this.execute(statement, access, about)
  }

  send(sql: Template, access: Access): Work<RowSet> {
    return this.execute({ kind: "raw", sql }, access)
  }

  /** What one of the user's own statements needs. */
  accessFor({ text }: Runnable): Access {
    const { writes, callsUnknown, takesLocks, names } = this.dialect.queries.inspect(text)
    if (writes || callsUnknown || takesLocks || this.entering !== undefined) return "transaction"
    const { hidingCalls } = this.catalog.isMeasured ? this.catalog.traits : { hidingCalls: "all" as const }
    return hidingCalls === "all" || [...names].some((name) => hidingCalls.has(name)) ? "query" : "read"
  }

  /** Sends one of the user's own statements. Its failure dooms the unit, whether or not it needed a transaction. */
  run(prepared: Runnable): Work<RowSet> {
    const { level } = this
    const { changesPlace, altersTables } = this.dialect.queries.inspect(prepared.text)
    if (changesPlace) this.tables.losePlace()
    const sent = () =>
      Effect.mapError(this.connection.run(prepared, undefined, this.canBeStopped), (cause) => {
        level.doom ??= { cause }
        return cause
      })
    const done = Effect.flatMapEager(this.ready("read"), sent)
    // A write that met the unit's own migration unprepared could fail, and would do so again in every retry.
    return altersTables ? Effect.tap(done, () => Effect.sync(() => this.tables.renew())) : done
  }

  bind(model: Model): Work<Binding> {
    const known = this.tables.known(model)
    return known === undefined
      ? Effect.map(this.bindAll([model]), () => this.catalog.bindingOf(model))
      : Effect.succeed(known)
  }

  bindAll(models: ReadonlyArray<Model>): Work<void> {
    return this.tables.bindAll(models)
  }

  /**
   * For work that does nothing unless it succeeds. If it fails in a way that an outdated catalog explains, and the
   * database says that the catalog is outdated, it runs once more.
   */
  catchingUp<A>(work: () => Work<A>, canRepeat = true): Work<A> {
    return Effect.catch(catchThrown(Effect.suspend(work)), (failure) => {
      if (!blamesCatalog(failure) || this.level.doom !== undefined) return Effect.fail(failure)
      return Effect.flatMap(this.tables.catchUp(), (hasChanged) =>
        hasChanged && canRepeat ? work() : Effect.fail(failure)
      )
    })
  }

  /** The same for work on one entity, which is given its binding as that is now. */
  withPresent<A>(model: Model, work: (binding: Binding) => Work<A>): Work<A> {
    return this.catchingUp(() => Effect.flatMapEager(this.bind(model), work))
  }

  /** After the user's own SQL, which may have written any table. */
  noteUnknownWrite(): void {
    this.#distrustRows()
    this.map.sideEffects.sqlAt = this.map.tick()
  }

  /** After a write to `table` that has set off its triggers, or the actions of foreign keys. */
  noteSideEffects(table: TableInfo, cascades: boolean): void {
    this.#distrustRows()
    this.map.sideEffects.noteFlush(table, cascades, this.map.tick())
  }

  checkWritable({ model }: Binding): void {
    if (!model.definition.readonly && !this.options.readOnly) return
    const subject = this.options.readOnly ? "The unit" : model.name
    throw new ValidationError({
      entity: model.name,
      message: `${subject} is read-only, so ${model.name} cannot be written.`
    })
  }

  #distrustRows(): void {
    this.level.wroteElsewhere = true
    this.map.markAllStale()
  }

  #setUp(): Work<void> {
    const { options, dialect } = this
    // How a parameter must be sent is known only once the driver has been measured.
    const own = [options.setup ?? []].flat().map((fragment) => {
      const bound = () => bindSql(fragment, undefined, this.catalog)
      const measured = bound().values.length > 0 ? () => this.tables.measure() : () => Effect.void
      return Effect.flatMap(Effect.suspend(measured), () =>
        this.connection.run(prepareSql(this.connection.store, bound(), this.catalog), undefined, this.canBeStopped)
      )
    })
    const steps = [
      ...dialect.transactions.setUp(options).map((sql) => Effect.suspend(() => this.send(sql, "transaction"))),
      ...own
    ]
    return Effect.map(Effect.forEach(steps, identity), () => {
      this.connection.isUnused = true
    })
  }

  /** A migration can outdate the catalog. The next unit reads it anew, and this one says what no longer fits. */
  #explain(failure: Failure, binding: Binding, wasFirst: boolean): Work<never> {
    const { failures } = this.dialect
    if (!failures.suggestsMigration(failure)) return Effect.fail(failure)
    this.tables.forget()
    const gone = failure instanceof QueryError ? failures.missingObject(failure, binding) : undefined
    const explained = Effect.fail(blameCatalog(gone === undefined ? failure : goneFrom(binding, gone)))
    if (!wasFirst || this.level.doom?.cause !== failure) return explained
    // The transaction held nothing else, so the work can go on in a new one.
    this.level.doom = undefined
    return Effect.andThen(this.connection.rollBack(), explained)
  }
}

function goneFrom({ model, slots }: Binding, { kind, name }: { kind: "table" | "column"; name: string }): Failure {
  const slot = slots.find(({ column }) => kind === "column" && column.name === name)
  const text = `the ${kind} "${name}" no longer exists. Bring the entity in line with the migration.`
  return mismatchOf([problemOf(`missing ${kind}`, model, text, slot?.leaf.name, slot?.column.name)])
}
