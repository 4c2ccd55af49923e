import { DefinitionError } from "@rowbound/core"
import {
  aliased,
  type ColumnName,
  type Prepared,
  type Row,
  type RowSet,
  type Runnable,
  type SelectHelper,
  type Statement,
  type Store,
  type TableName,
  type TableSource
} from "@rowbound/core/plugin"
import { Predicate } from "effect"
import { type Compilable, CompiledQuery, type QueryResult, sql } from "kysely"
import { type AnyKysely, columnNamer, compile, locate } from "./statement.ts"

/** What the stores of one database and its transactions share. */
interface Shared {
  readonly columnName: (column: ColumnName) => string
  canCancel: boolean
}

const misuse = (message: string): DefinitionError => new DefinitionError({ subject: "Kysely", message })

const isKysely = (value: unknown): value is AnyKysely =>
  Predicate.hasProperty(value, "selectFrom") && Predicate.hasProperty(value, "isTransaction")

export function kyselyStore(db: unknown): Store {
  if (!isKysely(db)) throw misuse("rowbound() from rowbound/kysely takes a Kysely instance.")
  if (sql`${sql.id("a")}${1}`.compile(db.withoutPlugins()).sql !== '"a"$1') {
    throw misuse("Rowbound works with PostgreSQL only. Use Kysely's PostgresDialect or PGliteDialect.")
  }
  return new KyselyStore(db, { columnName: columnNamer(db), canCancel: true })
}

const rowSet = ({ rows, numAffectedRows }: QueryResult<unknown>): RowSet => ({
  rows: rows as ReadonlyArray<Row>,
  affected: Number(numAffectedRows ?? 0)
})

class KyselyQuery implements Prepared {
  readonly text: string
  readonly values: ReadonlyArray<unknown>

  constructor(
    private readonly db: AnyKysely,
    private readonly shared: Shared,
    private readonly compiled: CompiledQuery
  ) {
    this.text = compiled.sql
    this.values = compiled.parameters
  }

  run(signal: (() => AbortSignal) | undefined): Promise<RowSet> {
    const { db, shared, compiled } = this
    if (signal === undefined || !shared.canCancel) return db.executeQuery(compiled).then(rowSet)
    return db
      .executeQuery(compiled, { signal: signal(), inflightQueryAbortStrategy: "cancel query" })
      .then(rowSet, (error) => {
        // A dialect that cannot cancel says so before it sends anything, and there is no other way to ask.
        if (!(error instanceof Error) || !error.message.startsWith("This dialect doesn't support `inflight"))
          throw error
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

class KyselyStore implements Store {
  readonly zone = undefined
  readonly isTransaction: boolean

  constructor(
    private readonly db: AnyKysely,
    private readonly shared: Shared
  ) {
    this.isTransaction = db.isTransaction
  }

  join(transaction: unknown): Store {
    if (isKysely(transaction) && transaction.isTransaction) return new KyselyStore(transaction, this.shared)
    throw misuse("The option `transaction` takes a Kysely transaction.")
  }

  transaction(body: (store: Store) => Promise<void>): Promise<void> {
    return this.db.transaction().execute((transaction) => body(new KyselyStore(transaction, this.shared)))
  }

  locate(table: TableSource): TableName {
    if (table.native === undefined) return locate(this.db, table)
    throw misuse(`The entity of "${table.name}" comes from a Drizzle table. On Kysely, define it with Entity(...).`)
  }

  prepare(statement: Statement): Prepared {
    return new KyselyQuery(this.db, this.shared, compile(this.db, statement, this.shared.columnName))
  }

  prepareQuery(make: (db: never, select: never) => unknown, select: SelectHelper): Prepared {
    const selectList: SelectHelper = (target, aliases) =>
      select(target, aliases).map((column) => sql.raw(aliased(column))) as never
    const query = make(this.db as never, selectList as never)
    if (Predicate.hasProperty(query, "compile") && typeof query.compile === "function") {
      return new KyselyQuery(this.db, this.shared, (query as Compilable).compile())
    }
    if (query instanceof Promise) query.catch(() => {})
    throw misuse("The function given to query() must return a query builder, without calling execute().")
  }

  unwrap(error: unknown): unknown {
    return error
  }
}
