// The state of one unit of work: its connection, identity map and staged changes, and the reads that fill the map. All
// operations work on a `Session`, under the lock of a `Frame`. Nothing here flushes.

import { Cause, Effect, Predicate } from "effect"
import { QueryError, TransactionAborted, UnitClosed, ValidationError } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import type { RowSet, Runnable, Statement, TableSource } from "../base/statement.ts"
import type { Template } from "../base/template.ts"
import { bindSql } from "../connection/bind-sql.ts"
import { type CatalogCache, sourcesOf } from "../connection/catalog-cache.ts"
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
import type { TransactionOptions } from "./options.ts"
import type { Runtime } from "./runtime.ts"

export const unitClosed = (): UnitClosed =>
  new UnitClosed({ message: "The unit of work has ended. Await all of its work inside it, or start a new unit." })

/**
 * "lookup" is a read by key, which cannot run long. "transaction" opens one if there is none. So does "query", a
 * user's own read, unless the driver has none.
 */
export type Access = "lookup" | "read" | "query" | "transaction"

/** The state of one unit of work, and its one way of sending statements. */
export class Session implements Tracker {
  readonly catalog: CatalogCache
  readonly connection: Connection
  readonly map: IdentityMap
  readonly staging: Staging
  level = new Level({}, undefined)
  /** The innermost nested unit, or the unit itself. Once it is closed, work that is still running may send nothing. */
  innermost: { readonly closed: boolean } = { closed: false }
  /** Something may be stored, so the unit must not run again. */
  hasCommitted = false
  phase: "working" | "committing" | "done" = "working"
  /** Whether work may come from inside a nested unit. */
  hasNested = false
  /** How many one-row statements each relation has cost. */
  singleLoads: Map<object, number> | undefined
  /** Whether every statement must run inside the transaction. */
  private readonly isEnclosed: boolean

  constructor(
    readonly runtime: Runtime,
    readonly options: TransactionOptions,
    /** The before-commit hook, which only the unit that runs it looks into. */
    readonly beforeCommit: object | undefined,
    /** Whether anything can end the unit while a statement runs. A way to cancel that statement costs time. */
    private readonly canBeStopped: boolean
  ) {
    const store = options.transaction === undefined ? runtime.store : runtime.store.join(options.transaction)
    if (store.isTransaction && (options.isolation !== undefined || options.readOnly)) {
      throw new ValidationError({
        message: "A unit that joins a transaction cannot set its mode. Set it where you open it."
      })
    }
    this.catalog = runtime.catalog
    this.connection = new Connection(runtime, this.catalog, store, this)
    this.map = new IdentityMap(options.identityMapSize ?? runtime.options.identityMapSize ?? defaultCapacity, this)
    this.staging = new Staging(this.map, this)
    this.isEnclosed =
      store.isTransaction || this.hasSnapshot || options.settings !== undefined || options.setup !== undefined
  }

  get dialect(): Dialect {
    return this.runtime.dialect
  }

  get hasSnapshot(): boolean {
    return (this.options.isolation ?? "read committed") !== "read committed"
  }

  /** For work that must not be left half done: if it fails or is interrupted, only a rollback can follow. */
  atomically<A>(work: Work<A>): Work<A> {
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
    if (connection.isOpen || !(isNeeded || (access === "query" && connection.canOpen)))
      return Effect.succeed(connection.store)
    const { isolation, readOnly, settings, setup } = this.options
    const isPlain = isolation === undefined && !readOnly && settings === undefined && setup === undefined
    // BEGIN goes on when its caller is interrupted, and the transaction must not then be used without its settings.
    const begun = connection.open(!isNeeded)
    const setUp = () => (connection.isOpen ? this.setUp() : Effect.void)
    const opened = isPlain ? begun : this.atomically(Effect.flatMap(begun, setUp))
    return Effect.flatMap(opened, () => this.ready(access))
  }

  execute(statement: Statement, access: Access, about?: Binding): Work<RowSet> {
    return Effect.flatMapEager(this.ready(access), (store) => {
      const sent = this.connection.run(store.prepare(statement), about, this.canBeStopped && access !== "lookup")
      return about === undefined ? sent : Effect.catch(sent, (failure) => this.explain(failure, about))
    })
  }

  /** For the dialect's work. */
  sender(access: Access, about?: Binding): Send {
    return (statement) => this.execute(statement, access, about)
  }

  send(sql: Template, access: Access): Work<RowSet> {
    return this.execute({ kind: "raw", sql }, access)
  }

  run(prepared: Runnable): Work<RowSet> {
    const { writes, callsUnknown, takesLocks } = this.dialect.queries.inspect(prepared.text)
    const access = writes || callsUnknown || takesLocks ? "transaction" : "query"
    return Effect.flatMap(this.ready(access), () => this.connection.run(prepared, undefined, this.canBeStopped))
  }

  bind(model: Model): Work<Binding> {
    const known = this.catalog.known(model)
    return known === undefined
      ? Effect.map(this.bindAll([model]), () => this.catalog.bindingOf(model))
      : Effect.succeed(known)
  }

  /** With no models, this still measures the host. */
  bindAll(models: ReadonlyArray<Model>): Work<void> {
    const { catalog } = this
    const unknown = models.filter((model) => catalog.known(model) === undefined)
    if (unknown.length === 0 && catalog.isMeasured) return Effect.void
    return Effect.map(this.describe(sourcesOf(unknown)), () => {
      for (const model of unknown) catalog.bind(model)
    })
  }

  describe(sources: ReadonlyArray<TableSource>): Work<void> {
    return this.catalog.lookUp(sources, this.sender("lookup"))
  }

  /** After a write that may have reached any table. */
  noteUnknownWrite(): void {
    this.level.wroteElsewhere = true
    this.map.markAllStale()
  }

  checkWritable({ model }: Binding): void {
    if (!model.definition.readonly && !this.options.readOnly) return
    const subject = this.options.readOnly ? "The unit" : model.name
    throw new ValidationError({
      entity: model.name,
      message: `${subject} is read-only, so ${model.name} cannot be written.`
    })
  }

  private setUp(): Work<void> {
    const { options, catalog, dialect } = this
    // How a parameter must be sent is known only once the driver has been measured.
    const own = [options.setup ?? []].flat().map((fragment) => {
      const measured =
        bindSql(fragment, undefined, catalog).values.length > 0 ? () => this.bindAll([]) : () => Effect.void
      return Effect.flatMap(Effect.suspend(measured), () =>
        this.run(prepareSql(this.connection.store, bindSql(fragment, undefined, catalog), catalog))
      )
    })
    const steps = [
      ...dialect.transactions.setUp(options).map((sql) => Effect.suspend(() => this.send(sql, "transaction"))),
      ...own
    ]
    return Effect.all(steps, { discard: true })
  }

  /** A migration can outdate the catalog. The next unit reads it anew, and this one says what no longer fits. */
  private explain(failure: Failure, { model, slots }: Binding): Work<never> {
    if (!(failure instanceof QueryError) || !this.dialect.failures.suggestsMigration(failure))
      return Effect.fail(failure)
    this.runtime.forgetCatalog()
    const gone = this.dialect.failures.missingObject(failure)
    const slot = slots.find(({ column }) => gone?.kind === "column" && column.name === gone.name)
    if (gone === undefined || (gone.kind === "column" && slot === undefined)) return Effect.fail(failure)
    const text = `the ${gone.kind} "${gone.name}" no longer exists. Bring the entity in line with the migration.`
    return Effect.fail(mismatchOf([problemOf(`missing ${gone.kind}`, model, text, slot?.leaf.name, slot?.column.name)]))
  }
}
