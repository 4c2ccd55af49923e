import {
  HostExpression,
  Loan,
  type Prepared,
  type Reserved,
  Route,
  type Row,
  type RowSet,
  type Runnable,
  type Statement,
  type Store,
  type TableName,
  type TableSource,
  templateOf
} from "@rowbound/core/plugin"
import { inspectSql, render } from "@rowbound/core/postgres"
import { is, type SQL, sql } from "drizzle-orm"
import { PgDatabase } from "drizzle-orm/pg-core"
import {
  type Builder,
  checkedBuilder,
  driverErrorIn,
  invalidate,
  isTransaction,
  kindOf,
  lent,
  misuse,
  type Query,
  refuseStream
} from "../database.ts"
import { groupsOf, type Selection, selectHelper, selectionOf } from "../selection.ts"
import { runOn } from "../sessions.ts"
import { toSql } from "../statement.ts"
import { executeAsText, hasCodecs, mapperOf } from "./codecs.ts"
import { type Database, reparsesJson } from "./database.ts"
import { isKnownDriver, linkTo } from "./drivers/choose.ts"
import { isDriverResult, type Link } from "./drivers/link.ts"
import { routedDb } from "./routed-db.ts"
import { SelectQuery } from "./select-query.ts"

function checked(db: unknown): Database {
  if (kindOf(db).startsWith("Effect")) {
    throw misuse(
      "Rowbound does not work on Drizzle's effect-postgres and effect-pglite databases. Give it one from drizzle-orm/node-postgres, postgres-js or pglite, which the Effect API works with too."
    )
  }
  if (is(db, PgDatabase)) return db as unknown as Database
  throw misuse(
    "rowbound() from rowbound/drizzle takes a Drizzle database for PostgreSQL. For SQLite, import from rowbound/drizzle/sqlite."
  )
}

export const drizzleStore = (given: unknown): Store =>
  new DrizzleStore(linkTo(checked((given as Database | undefined)?.$primary ?? given)))

class DrizzleStore implements Store {
  readonly zone = "utc"
  readonly isTransaction: boolean
  readonly loan = new Loan()
  readonly unwrap = driverErrorIn
  readonly isTransparent = true
  #openTransactions = 0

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
    this.#openTransactions++
    return this.link
      .transaction((link) => body(new DrizzleStore(link)))
      .finally(() => {
        this.#openTransactions--
      })
  }

  /** Drizzle hands out a connection only with a transaction. */
  async reserve(): Promise<Reserved | undefined> {
    return this.link.hasFreeConnection(this.#openTransactions) ? { store: this, release() {} } : undefined
  }

  locate({ schema, name }: TableSource): TableName {
    return { schema, name }
  }

  prepare(statement: Statement): Prepared {
    const template = templateOf(statement)
    const isPlain = !template.values.some((value) => value instanceof HostExpression)
    return this.#prepared(
      toSql(template, (value) => this.link.parameter(value)),
      isPlain ? { sql: render(template), params: template.values } : undefined
    )
  }

  buildQuery(...[make, select, enter]: Parameters<Store["buildQuery"]>): (store: Store) => Prepared {
    const route = new Route(enter as () => Promise<DrizzleStore>)
    const db = this.isTransaction
      ? this.lend()
      : routedDb(this.link.db, (statement) => route.send(({ link }) => statement(link.db)))
    const query = checkedBuilder(make(db as never, selectHelper(select) as never))
    return (store) => (store as DrizzleStore).#preparedBuilder(query)
  }

  readonly committed = (tables: ReadonlyArray<TableName>): Promise<void> => invalidate(this.link.db, tables)

  lend(check?: () => void): Database {
    return lent(this.link.db, this.loan, check)
  }

  #preparedBuilder(query: Builder): Prepared {
    if (kindOf(query).endsWith("Raw")) return this.#prepared(query.getSQL())
    const selection = selectionOf(query)
    const selected = selection && (hasCodecs() ? this.#mappedSelect(query, selection) : this.#select(query, selection))
    return selected ?? this.#hostRun(query)
  }

  #prepared(query: SQL, known?: Query): Prepared {
    const { link } = this
    const built = known === undefined ? link.db.execute(query) : undefined
    const { sql: text, params: values } = known ?? (built as NonNullable<typeof built>).getQuery()
    const execute = () => link.execute(built ?? link.db.execute(query))
    return {
      text,
      values,
      run: async () => link.rowSet(await link.send(execute, text), text),
      within: (before, after) => this.#prepared(sql`${sql.raw(before)}${query}${sql.raw(after)}`),
      rowsFrom: (fetch) => this.#prepared(sql.raw(fetch))
    }
  }

  #select(query: Builder, selection: Selection): Prepared | undefined {
    const select = new SelectQuery(query, selection)
    const prepared = this.#prepared(select.sql)
    // A statement that writes cannot be put in a subquery.
    if (select.isRenamed && inspectSql(prepared.text).writes) return undefined
    return { ...prepared, decode: (result) => select.decode(result) }
  }

  /** In Drizzle 1.0 the rows are fetched as the builder would fetch them, and decoded by its own mapper. */
  #mappedSelect(query: Builder, selection: Selection): Prepared | undefined {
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
    const { text, values, within } = this.#prepared(query.getSQL())
    return {
      ...asArrays(text, values),
      within,
      rowsFrom: (fetch) => asArrays(fetch, []),
      decode: async (result) => ({ ...result, rows: mapper(result.rows), decoded: true, groups: groupsOf(selection) })
    }
  }

  /** Writes and relational queries, whose rows only Drizzle can shape. */
  #hostRun(query: Builder): Prepared {
    const { link } = this
    const { text, values } = this.#prepared(query.getSQL())
    const run = async (): Promise<RowSet> => {
      const answer = await link.send(() => runOn(link.db._.session, query), text)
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
    return { text, values, run, within: refuseStream, rowsFrom: refuseStream }
  }
}
