import { DefinitionError } from "@rowbound/core"
import {
  HostExpression,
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
import { inspectSql, render } from "@rowbound/core/postgres"
import { DrizzleQueryError, is, type SQL, type SQLWrapper, sql } from "drizzle-orm"
import { PgDatabase } from "drizzle-orm/pg-core"
import { Predicate } from "effect"
import { type Database, reparsesJson, rowSetOf } from "./database.ts"
import { guardedBegin, type Queue, queueOnClient } from "./pool.ts"
import { exactFields, type Selection, SelectQuery } from "./select-query.ts"
import { templateOf, toSql } from "./statement.ts"

const misuse = (message: string): DefinitionError => new DefinitionError({ subject: "Drizzle", message })

const isTransaction = (db: unknown): boolean => Predicate.hasProperty(db, "rollback")

export function drizzleStore(given: unknown): Store {
  const db = ((given as Database | undefined)?.$primary ?? given) as Database
  if (!is(db, PgDatabase))
    throw misuse("rowbound() from rowbound/drizzle takes a Drizzle database for PostgreSQL, the only dialect.")
  return new DrizzleStore(db, guardedBegin(db), queueOnClient(db))
}

const isDriverResult = (value: unknown): boolean =>
  Predicate.hasProperty(value, "fields") &&
  Array.isArray(value.fields) &&
  Predicate.hasProperty(value, "rows") &&
  Array.isArray(value.rows)

class DrizzleStore implements Store {
  readonly zone = "utc"
  readonly isTransaction: boolean

  constructor(
    private readonly db: Database,
    private readonly begin?: ReturnType<typeof guardedBegin>,
    private readonly queue?: Queue
  ) {
    this.isTransaction = isTransaction(db)
  }

  join(transaction: unknown): Store {
    if (isTransaction(transaction)) return new DrizzleStore(transaction as Database)
    throw misuse("The option `transaction` takes a Drizzle transaction.")
  }

  transaction(body: (store: Store) => Promise<void>): Promise<void> {
    const inside = (transaction: Database) => body(new DrizzleStore(transaction))
    const run = () => this.begin?.(inside) ?? this.db.transaction(inside)
    return this.queue === undefined ? run() : this.queue(run)
  }

  locate({ schema, name }: TableSource): TableName {
    return { schema, name }
  }

  prepare(statement: Statement): Prepared {
    const template = templateOf(statement)
    const isPlain = !template.values.some((value) => value instanceof HostExpression)
    return this.prepared(toSql(template), isPlain ? { sql: render(template), params: template.values } : undefined)
  }

  prepareQuery(make: (db: never, select: never) => unknown, select: SelectHelper): Prepared {
    const selectList: SelectHelper = (target, aliases) => {
      const fields = select(target, aliases).map(
        ({ expression, alias }) => [alias, sql.raw(expression).as(alias)] as const
      )
      for (const [, field] of fields) exactFields.add(field)
      return Object.fromEntries(fields) as never
    }
    const query = make(this.db as never, selectList as never) as SQLWrapper &
      PromiseLike<unknown> & { readonly _?: { readonly config?: { readonly fields?: Selection } } }
    if (!Predicate.hasProperty(query, "getSQL") || !Predicate.hasProperty(query, "then")) {
      if ((query as unknown) instanceof Promise) Promise.resolve(query).catch(() => {})
      throw misuse(
        "The function given to query() must return a query builder, without awaiting it or calling execute()."
      )
    }
    const selection = query._?.config?.fields
    if (selection !== undefined) {
      const select = new SelectQuery(query, selection)
      const prepared = this.prepared(select.sql)
      // A statement that writes cannot be put in a subquery.
      if (!select.isRenamed || !inspectSql(prepared.text).writes)
        return { ...prepared, decode: (result) => select.decode(result) }
    }
    return this.hostRun(query)
  }

  unwrap(error: unknown): unknown {
    // The wrapper's message lists the bound values.
    return error instanceof DrizzleQueryError ? error.cause : error
  }

  readonly committed = async (tables: ReadonlyArray<TableName>): Promise<void> => {
    const names = tables.map(({ schema, name }) => (schema === undefined ? name : `${schema}.${name}`))
    if (names.length > 0) await this.db.$cache?.invalidate?.({ tables: names })
  }

  private prepared(
    query: SQL,

    known?: { sql: string; params: ReadonlyArray<unknown> }
  ): Prepared {
    const { db, queue } = this
    const built = known === undefined ? db.execute(query) : undefined
    const { sql: text, params: values } = known ?? (built as NonNullable<typeof built>).getQuery()
    const send = async (): Promise<RowSet> => rowSetOf(await (built ?? db.execute(query)))
    return {
      text,
      values,
      run: queue === undefined ? send : () => queue(send),
      within: (before, after) => this.prepared(sql`${sql.raw(before)}${query}${sql.raw(after)}`),
      rowsFrom: (fetch) => this.prepared(sql.raw(fetch))
    }
  }

  /** Writes and relational queries, whose rows only Drizzle can shape. */
  private hostRun(query: SQLWrapper & PromiseLike<unknown>): Prepared {
    const { text, values } = this.prepared(query.getSQL())
    const refuse = (): Runnable => {
      throw misuse("Only a select builder can be streamed on Drizzle. Write the query with db.select().")
    }
    const run = async (): Promise<RowSet> => {
      const answer = await query
      if (isDriverResult(answer)) return rowSetOf(answer)
      const rows = (Array.isArray(answer) ? answer : answer === undefined ? [] : [answer]) as ReadonlyArray<Row>
      return {
        rows,
        affected: inspectSql(text).writes ? rows.length : 0,
        names: [],
        decoded: true,
        hostParsed: reparsesJson()
      }
    }
    return { text, values, run, within: refuse, rowsFrom: refuse }
  }
}
