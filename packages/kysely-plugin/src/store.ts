import { DefinitionError } from "@rowbound/core"
import {
  aliased,
  Loan,
  type Prepared,
  type Reserved,
  Route,
  type Row,
  type RowSet,
  type Runnable,
  type SelectHelper,
  type Statement,
  type Store,
  type TableName,
  type TableSource,
  templateOf
} from "@rowbound/core/plugin"
import * as Predicate from "effect/Predicate"
import { type Compilable, CompiledQuery, type KyselyPlugin, type QueryResult, type RawBuilder, sql } from "kysely"
import { directQuery } from "./direct-query.ts"
import type { Engine } from "./engine.ts"
import { pluginsOf, withPluginsOf } from "./joined-plugins.ts"
import { providerOf, routedTransaction } from "./routed-db.ts"
import { type AnyKysely, compile, locator } from "./statement.ts"

/** What the stores of one database and its transactions share. */
interface Shared {
  readonly engine: Engine
  canCancel: boolean
  readonly hasUsualCompiler: boolean
  /** The dialect or a logger has asked for a statement's tree, so to skip the builder saves nothing. */
  needsTrees: boolean
}

const misuse = (message: string): DefinitionError => new DefinitionError({ subject: "Kysely", message })

const isKysely = (value: unknown): value is AnyKysely =>
  Predicate.hasProperty(value, "selectFrom") && Predicate.hasProperty(value, "isTransaction")

/** `sample` is how the dialect must spell a name and a parameter. */
export function checkedKysely(db: unknown, sample: string, otherwise: string): AnyKysely {
  if (!isKysely(db)) throw misuse("rowbound() from rowbound/kysely takes a Kysely instance.")
  if (sql`${sql.id("a")}${1}`.compile(db.withoutPlugins()).sql !== sample) throw misuse(otherwise)
  return db
}

export function kyselyStore(db: AnyKysely, engine: Engine): Store {
  const hasUsualCompiler = db.withoutPlugins().selectFrom("a").selectAll().compile().sql === 'select * from "a"'
  return new KyselyStore(db, { engine, canCancel: engine.canCancel, hasUsualCompiler, needsTrees: false })
}

type Execute = (options?: {
  signal: AbortSignal
  inflightQueryAbortStrategy: "cancel query"
}) => Promise<QueryResult<unknown>>

interface Builder extends Compilable {
  withPlugin(plugin: KyselyPlugin): Builder
  execute: (options?: Parameters<Execute>[0]) => Promise<unknown>
}

const watching = (watcher: { onQuery?(): void; onResult?(result: QueryResult<unknown>): void }): KyselyPlugin => ({
  transformQuery: ({ node }) => {
    watcher.onQuery?.()
    return node
  },
  transformResult: async ({ result }) => {
    watcher.onResult?.(result)
    return result
  }
})

/** Only the builder knows the plugins that were given to it alone. Its own `execute` drops the row count, so that is caught. */
const executeBuilder =
  (builder: Builder): Execute =>
  (options) =>
    new Promise((onResult, failed) => void builder.withPlugin(watching({ onResult })).execute(options).catch(failed))

class KyselyQuery implements Prepared {
  readonly text: string
  readonly values: ReadonlyArray<unknown>

  constructor(
    private readonly db: AnyKysely,
    private readonly shared: Shared,
    private readonly compiled: CompiledQuery,
    private readonly execute: Execute = (options) => db.executeQuery(compiled, options)
  ) {
    this.text = compiled.sql
    this.values = compiled.parameters
  }

  run(signal: (() => AbortSignal) | undefined): Promise<RowSet> {
    const { shared, execute, text } = this
    const rowSet = ({ rows, numAffectedRows }: QueryResult<unknown>): RowSet => ({
      rows: rows as ReadonlyArray<Row>,
      affected: rows.length > 0 && shared.engine.returnsChanges?.(text) ? rows.length : Number(numAffectedRows ?? 0)
    })
    if (signal === undefined || !shared.canCancel) return execute().then(rowSet)
    return execute({ signal: signal(), inflightQueryAbortStrategy: "cancel query" }).then(rowSet, (error) => {
      // A dialect that cannot cancel says so before it sends anything, and there is no other way to ask.
      if (!(error instanceof Error) || !error.message.startsWith("This dialect doesn't support `inflight")) throw error
      shared.canCancel = false
      return this.run(undefined)
    })
  }

  within(before: string, after: string): Runnable {
    return new KyselyQuery(this.db, this.shared, CompiledQuery.raw(before + this.text + after, [...this.values]))
  }

  rowsFrom(text: string): Runnable {
    // The query's id stays, because plugins use it to pair a result with its query.
    return new KyselyQuery(this.db, this.shared, { ...this.compiled, sql: text, parameters: [] })
  }
}

/** These only spell names. They go by name, so that a bundle need not hold them; a minifier only costs a transaction. */
const renamingPlugins = ["WithSchemaPlugin", "CamelCasePlugin"]

const hasOnlyRenamers = (db: AnyKysely, { hasUsualCompiler }: Shared): boolean =>
  hasUsualCompiler && pluginsOf(db).every((plugin) => renamingPlugins.includes(plugin.constructor?.name))

class KyselyStore implements Store {
  readonly zone = undefined
  readonly isTransaction: boolean
  /** Kysely does not show its dialect. */
  readonly isKnownDriver = false
  readonly loan = new Loan()

  constructor(
    private readonly db: AnyKysely,
    private readonly shared: Shared,
    readonly isTransparent = hasOnlyRenamers(db, shared),
    private readonly located = locator(db, isTransparent)
  ) {
    this.isTransaction = db.isTransaction
  }

  /** For a `db` with the same plugins. */
  #on(db: AnyKysely): KyselyStore {
    return new KyselyStore(db, this.shared, this.isTransparent, this.located)
  }

  join(transaction: unknown): Store {
    if (isKysely(transaction) && transaction.isTransaction)
      return new KyselyStore(this.shared.engine.joined(withPluginsOf(this.db, transaction)), this.shared)
    throw misuse("The option `transaction` takes a Kysely transaction.")
  }

  transaction(body: (store: Store) => Promise<void>, readOnly: boolean): Promise<void> {
    return this.shared.engine.transaction((transaction) => body(this.#on(transaction)), readOnly)
  }

  reserve(): Promise<Reserved> {
    return new Promise((reserved, failed) => {
      const keep = (db: AnyKysely) => new Promise<void>((release) => reserved({ store: this.#on(db), release }))
      this.db.connection().execute(keep).catch(failed)
    })
  }

  locate(table: TableSource): TableName {
    if (table.native === undefined) return this.located(table)
    throw misuse(`The entity of "${table.name}" comes from a Drizzle table. On Kysely, define it with Entity(...).`)
  }

  prepare(statement: Statement): Prepared {
    const { db, shared, located } = this
    if (!this.isTransparent || shared.needsTrees) return new KyselyQuery(db, shared, compile(db, statement))
    const template = templateOf(statement, located)
    const direct = directQuery(template, shared.engine.render(template), () => {
      shared.needsTrees ||= statement.kind !== "raw"
      return compile(db, statement)
    })
    return new KyselyQuery(db, shared, direct)
  }

  lend(check: () => void): AnyKysely {
    const onQuery = (): void => {
      this.loan.check()
      check()
    }
    this.loan.lend()
    return this.db.withPlugin(watching({ onQuery }))
  }

  buildQuery(...[make, select, enter]: Parameters<Store["buildQuery"]>): (store: Store) => Prepared {
    const selectList: SelectHelper = (target, aliases) =>
      select(target, aliases).map(({ expression, alias }) => sql.raw(aliased(expression, alias))) as never
    let isOnThisDb = false
    const onQuery = (): void => {
      isOnThisDb = true
    }
    const route = new Route(enter as () => Promise<KyselyStore>)
    const db = this.isTransaction
      ? this.lend(onQuery)
      : routedTransaction(
          this.db.withPlugin(watching({ onQuery })),
          (...given) => route.send((store) => providerOf(store.db)(...given)),
          this.shared.engine.introspect
        )
    const query = make(db as never, selectList as never)
    if (!Predicate.hasProperty(query, "compile") || typeof query.compile !== "function") {
      if (query instanceof Promise) query.catch(() => {})
      throw misuse("The function given to query() must return a query builder, without calling execute().")
    }
    // A query that was built on another db must still run in the unit's transaction, and a raw one has no db.
    const isRaw = Predicate.hasProperty(query, "isRawBuilder")
    const compiled = isRaw ? (query as RawBuilder<unknown>).compile(this.db) : (query as Builder).compile()
    const execute = isOnThisDb && !isRaw && "withPlugin" in query ? executeBuilder(query as Builder) : undefined
    return (given) => {
      const store = given as KyselyStore
      const routed: Execute | undefined = execute && ((options) => route.through(store, () => execute(options)))
      return new KyselyQuery(store.db, this.shared, compiled, routed)
    }
  }

  unwrap(error: unknown): unknown {
    return error
  }
}
