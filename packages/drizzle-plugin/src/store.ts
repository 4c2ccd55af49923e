import { DefinitionError } from "@rowbound/core"
import {
  HostExpression,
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
  type TableSource
} from "@rowbound/core/plugin"
import { inspectSql, render, templateOf } from "@rowbound/core/postgres"
import { is, type SQL, type SQLWrapper, sql } from "drizzle-orm"
import { PgDatabase } from "drizzle-orm/pg-core"
import * as Predicate from "effect/Predicate"
import { executeAsText, hasCodecs, mapperOf } from "./codecs.ts"
import { type Database, driverErrorIn, kindOf, type Query, reparsesJson } from "./database.ts"
import { isKnownDriver, linkTo } from "./drivers/choose.ts"
import { isDriverResult, type Link } from "./drivers/link.ts"
import { routedDb, runOn } from "./routed-db.ts"
import { exactFields, groupsOf, type Selection, SelectQuery, selectionOf } from "./select-query.ts"
import { toSql } from "./statement.ts"

type Builder = SQLWrapper & PromiseLike<unknown>

const misuse = (message: string): DefinitionError => new DefinitionError({ subject: "Drizzle", message })

const isTransaction = (db: unknown): boolean => Predicate.hasProperty(db, "rollback")

function checked(db: unknown): Database {
  if (kindOf(db).startsWith("Effect")) {
    throw misuse(
      "Rowbound does not work on Drizzle's effect-postgres and effect-pglite databases. Give it one from drizzle-orm/node-postgres, postgres-js or pglite, which the Effect API works with too."
    )
  }
  if (is(db, PgDatabase)) return db as unknown as Database
  throw misuse("rowbound() from rowbound/drizzle takes a Drizzle database for PostgreSQL, the only dialect.")
}

export const drizzleStore = (given: unknown): Store =>
  new DrizzleStore(linkTo(checked((given as Database | undefined)?.$primary ?? given)))

class DrizzleStore implements Store {
  readonly zone = "utc"
  readonly isTransaction: boolean
  readonly loan = new Loan()
  readonly unwrap = driverErrorIn
  readonly isTransparent = true
  private openTransactions = 0

  constructor(private readonly link: Link) {
    this.isTransaction = isTransaction(link.db)
  }

  get isKnownDriver(): boolean {
    return isKnownDriver(this.link.db)
  }

  join(transaction: unknown): Store {
    if (isTransaction(transaction)) return new DrizzleStore(linkTo(checked(transaction)))
    throw misuse("The option `transaction` takes a Drizzle transaction.")
  }

  transaction(body: (store: Store) => Promise<void>): Promise<void> {
    this.openTransactions++
    return this.link
      .transaction((link) => body(new DrizzleStore(link)))
      .finally(() => {
        this.openTransactions--
      })
  }

  /** Drizzle hands out a connection only with a transaction. */
  async reserve(): Promise<Reserved | undefined> {
    return this.link.hasFreeConnection(this.openTransactions) ? { store: this, release() {} } : undefined
  }

  locate({ schema, name }: TableSource): TableName {
    return { schema, name }
  }

  prepare(statement: Statement): Prepared {
    const template = templateOf(statement)
    const isPlain = !template.values.some((value) => value instanceof HostExpression)
    return this.prepared(
      toSql(template, (value) => this.link.parameter(value)),
      isPlain ? { sql: render(template), params: template.values } : undefined
    )
  }

  buildQuery(...[make, select, enter]: Parameters<Store["buildQuery"]>): (store: Store) => Prepared {
    const selectList: SelectHelper = (target, aliases) => {
      const fields = select(target, aliases).map(
        ({ expression, alias }) => [alias, sql.raw(expression).as(alias)] as const
      )
      for (const [, field] of fields) exactFields.add(field)
      return Object.fromEntries(fields) as never
    }
    const route = new Route(enter as () => Promise<DrizzleStore>)
    const db = this.isTransaction
      ? this.lend()
      : routedDb(this.link.db, (statement) => route.send(({ link }) => statement(link.db)))
    const query = make(db as never, selectList as never) as Builder
    if (!Predicate.hasProperty(query, "getSQL") || !Predicate.hasProperty(query, "then")) {
      if ((query as unknown) instanceof Promise) Promise.resolve(query).catch(() => {})
      throw misuse(
        "The function given to query() must return a query builder, without awaiting it or calling execute()."
      )
    }
    return (store) => (store as DrizzleStore).preparedBuilder(query)
  }

  readonly committed = async (tables: ReadonlyArray<TableName>): Promise<void> => {
    const names = tables.map(({ schema, name }) => (schema === undefined ? name : `${schema}.${name}`))
    if (names.length > 0) await this.link.db.$cache?.invalidate?.({ tables: names })
  }

  lend(check?: () => void): Database {
    const { loan } = this
    loan.lend()
    return new Proxy(this.link.db, {
      get(db, name) {
        check?.()
        loan.check()
        return Reflect.get(db, name)
      }
    })
  }

  private preparedBuilder(query: Builder): Prepared {
    if (kindOf(query).endsWith("Raw")) return this.prepared(query.getSQL())
    const selection = selectionOf(query)
    const selected = selection && (hasCodecs() ? this.mappedSelect(query, selection) : this.select(query, selection))
    return selected ?? this.hostRun(query)
  }

  private prepared(query: SQL, known?: Query): Prepared {
    const { link } = this
    const built = known === undefined ? link.db.execute(query) : undefined
    const { sql: text, params: values } = known ?? (built as NonNullable<typeof built>).getQuery()
    const execute = () => link.execute(built ?? link.db.execute(query))
    return {
      text,
      values,
      run: async () => link.rowSet(await link.send(execute, text), text),
      within: (before, after) => this.prepared(sql`${sql.raw(before)}${query}${sql.raw(after)}`),
      rowsFrom: (fetch) => this.prepared(sql.raw(fetch))
    }
  }

  private select(query: Builder, selection: Selection): Prepared | undefined {
    const select = new SelectQuery(query, selection)
    const prepared = this.prepared(select.sql)
    // A statement that writes cannot be put in a subquery.
    if (select.isRenamed && inspectSql(prepared.text).writes) return undefined
    return { ...prepared, decode: (result) => select.decode(result) }
  }

  /** In Drizzle 1.0 the rows are fetched as the builder would fetch them, and decoded by its own mapper. */
  private mappedSelect(query: Builder, selection: Selection): Prepared | undefined {
    const mapper = mapperOf(query)
    if (mapper === undefined) return undefined
    const { link } = this
    const asArrays = (text: string, values: ReadonlyArray<unknown>): Runnable => ({
      text,
      values,
      async run() {
        const rows = await link.send(() => executeAsText(link.db, { sql: text, params: values }, "arrays"), text)
        return { rows: rows as ReadonlyArray<Row>, affected: 0, names: [] }
      }
    })
    const { text, values, within } = this.prepared(query.getSQL())
    return {
      ...asArrays(text, values),
      within,
      rowsFrom: (fetch) => asArrays(fetch, []),
      decode: async (result) => ({ ...result, rows: mapper(result.rows), decoded: true, groups: groupsOf(selection) })
    }
  }

  /** Writes and relational queries, whose rows only Drizzle can shape. */
  private hostRun(query: Builder): Prepared {
    const { link } = this
    const { text, values } = this.prepared(query.getSQL())
    const refuse = (): Runnable => {
      throw misuse("Only a select builder can be streamed on Drizzle. Write the query with db.select().")
    }
    const run = async (): Promise<RowSet> => {
      const answer = await link.send(() => runOn(link.db, query), text)
      if (isDriverResult(answer)) return link.rowSet(answer, text)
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
