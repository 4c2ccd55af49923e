import {
  HostExpression,
  Loan,
  type Prepared,
  type Row,
  type RowSet,
  type Statement,
  type Store,
  type TableName,
  type TableSource,
  templateOf
} from "@rowbound/core/plugin"
import { changeIn, inspectSql, render, untilBegun } from "@rowbound/core/sqlite"
import { type SQL, sql } from "drizzle-orm"
import { identity } from "effect/Function"
import * as Predicate from "effect/Predicate"
import {
  type Builder,
  checkedBuilder,
  driverErrorIn,
  invalidate,
  isTransaction,
  kindOf,
  lent,
  misuse,
  notABuilder,
  type Query,
  refuseStream
} from "../database.ts"
import { selectHelper, selectionOf } from "../selection.ts"
import { overriding, runOn, withSession } from "../sessions.ts"
import { toSql } from "../statement.ts"
import type { Database, Driver } from "./database.ts"
import { driverOf } from "./drivers/choose.ts"
import { decoded, isExact, listOf } from "./select-query.ts"

/** It goes by fields, because Drizzle 1.0 no longer exports the class, and a missing export would fail the import. */
function checked(given: unknown): Database {
  if (!Predicate.hasProperty(given, "resultKind")) {
    throw misuse(
      "rowbound() from rowbound/drizzle/sqlite takes a Drizzle database for SQLite. For PostgreSQL, import from rowbound/drizzle."
    )
  }
  const db = given as unknown as Database
  if (!("codecs" in db.dialect)) return db
  throw misuse(
    "On SQLite, Rowbound does not work with Drizzle 1.0, whose codecs it cannot apply. Use Drizzle 0.41 to 0.45."
  )
}

export function sqliteStore(given: unknown, patience: number, isOwn: boolean): Store {
  const db = checked((given as Database | undefined)?.$primary ?? given)
  const driver = driverOf(db, patience, isOwn)
  if (isTransaction(db)) driver.checkJoinable()
  return new SqliteStore(db, driver, patience)
}

function refuseToRun(): never {
  throw notABuilder()
}

/** Sends a statement, in one of the two shapes that rows can have. */
type Fetch = (query: SQL, text: string) => RowSet | Promise<RowSet>

class SqliteStore implements Store {
  readonly zone = "utc"
  readonly isTransaction: boolean
  readonly isKnownDriver = true
  readonly isTransparent = true
  readonly loan = new Loan()
  readonly unwrap = driverErrorIn

  constructor(
    private readonly db: Database,
    private readonly driver: Driver,
    private readonly patience: number
  ) {
    this.isTransaction = isTransaction(db)
  }

  join(transaction: unknown): Store {
    if (!isTransaction(transaction)) throw misuse("The option `transaction` takes a Drizzle transaction.")
    this.driver.checkJoinable()
    return new SqliteStore(checked(transaction), this.driver, this.patience)
  }

  transaction(body: (store: Store) => Promise<void>, readOnly: boolean): Promise<void> {
    const { driver, patience } = this
    return untilBegun<Database>(
      patience,
      (run) => driver.transaction({ readOnly, patience }, run),
      (transaction) => body(new SqliteStore(transaction, driver, patience))
    )
  }

  async reserve(): Promise<undefined> {
    return undefined
  }

  locate({ schema, name }: TableSource): TableName {
    return { schema, name }
  }

  prepare(statement: Statement): Prepared {
    const template = templateOf(statement)
    const isPlain = !template.values.some((value) => value instanceof HostExpression)
    return this.#prepared(
      toSql(template, identity),
      this.#asObjects,
      isPlain ? { sql: render(template), params: template.values } : undefined
    )
  }

  /** A synchronous driver could not wait for the unit's transaction, so this `db` only builds. */
  buildQuery(...[make, select]: Parameters<Store["buildQuery"]>): (store: Store) => Prepared {
    const session = overriding(this.db.session, { prepareQuery: refuseToRun, transaction: refuseToRun })
    const query = checkedBuilder(make(withSession(this.db, session) as never, selectHelper(select) as never))
    return (store) => (store as SqliteStore).#preparedBuilder(query)
  }

  readonly committed = (tables: ReadonlyArray<TableName>): Promise<void> => invalidate(this.db, tables)

  lend(check: () => void): Database {
    return lent(this.db, this.loan, check)
  }

  async #send<A>(work: () => A | PromiseLike<A>): Promise<A> {
    return this.isTransaction ? work() : this.driver.outside(work)
  }

  /** With RETURNING, the drivers give no count. */
  readonly #asObjects: Fetch = async (query, text) => {
    const result = await this.driver.send(this.db, query, text)
    return result.rows.length > 0 && changeIn(text) === "returning"
      ? { ...result, affected: result.rows.length }
      : result
  }

  readonly #asLists: Fetch = async (query) => ({
    rows: ((await this.db.values(query)) as Array<ArrayLike<unknown>>).map(listOf) as unknown as ReadonlyArray<Row>,
    affected: 0,
    names: []
  })

  #prepared(query: SQL, fetch: Fetch, known: Query = this.db.dialect.sqlToQuery(query)): Prepared {
    return {
      text: known.sql,
      values: known.params,
      run: () => this.#send(() => fetch(query, known.sql)),
      within: (before, after) => this.#prepared(sql`${sql.raw(before)}${query}${sql.raw(after)}`, this.#asObjects),
      rowsFrom: (text) => this.#prepared(sql.raw(text), inspectSql(text).writes ? this.#asObjects : fetch)
    }
  }

  #preparedBuilder(query: Builder): Prepared {
    if (kindOf(query).endsWith("Raw")) return this.#prepared(query.getSQL(), this.#asObjects)
    const selection = selectionOf(query)
    if (selection === undefined) return this.#hostRun(query)
    if (isExact(selection)) return this.#prepared(query.getSQL(), this.#asObjects)
    return { ...this.#prepared(query.getSQL(), this.#asLists), decode: (result) => decoded(selection, result) }
  }

  /** Writes and relational queries, whose rows only Drizzle can shape. */
  #hostRun(query: Builder): Prepared {
    const { sql: text, params: values } = this.db.dialect.sqlToQuery(query.getSQL())
    const change = changeIn(text)
    if (change === "silent") return this.#prepared(query.getSQL(), this.#asObjects, { sql: text, params: values })
    const run = async (): Promise<RowSet> => {
      const answer = await this.#send(() => runOn(this.db.session, query))
      const rows = (Array.isArray(answer) ? answer : answer === undefined ? [] : [answer]) as ReadonlyArray<Row>
      return { rows, affected: change === "none" ? 0 : rows.length, names: [], decoded: true }
    }
    return { text, values, run, within: refuseStream, rowsFrom: refuseStream }
  }
}
