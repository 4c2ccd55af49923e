import type { TableName, Zone } from "./base/catalog.ts"
import type { Template } from "./base/template.ts"
import type { Row } from "./base/values.ts"

/** A table as an entity names it. The host may still add a schema or change the case. */
export interface TableSource extends TableName {
  /** The host's own table object, whose name is final. */
  readonly native?: object | undefined
}

/** A fragment in the host's own SQL type, such as the result of Drizzle's `$onUpdate`. */
export class HostExpression {
  constructor(
    readonly native: object,
    /** Equal for expressions that one statement can share. */
    readonly key: string
  ) {}
}

export interface Join {
  readonly required: boolean
  /** A table, or a derived table with its alias. */
  readonly source: TableSource | Template
  readonly on: Template
}

/**
 * Clauses that a plugin puts together with its host's builder, so that the host's schema and plugins apply. `returning`
 * leaves out the values that are known. If the host writes further columns, `returningAll` must take its place.
 */
export type Statement =
  | { readonly kind: "raw"; readonly sql: Template }
  | {
      readonly kind: "select"
      readonly table: TableSource
      readonly columns: string
      readonly joins: ReadonlyArray<Join>
      readonly where: Template | undefined
      /** Order, limit, offset and lock. */
      readonly tail: Template | undefined
    }
  | {
      readonly kind: "insert"
      readonly table: TableSource
      readonly columns: ReadonlyArray<string>
      readonly rows: Template
      readonly returning: string
      readonly returningAll: () => string
    }
  | {
      readonly kind: "update"
      readonly table: TableSource
      readonly set: ReadonlyArray<readonly [string, Template]>
      readonly from: Template | undefined
      readonly where: Template
      readonly returning: string
      readonly returningAll: () => string
    }
  | {
      readonly kind: "delete"
      readonly table: TableSource
      readonly using: Template | undefined
      readonly where: Template
      readonly returning: string
    }

export interface RowSet {
  readonly rows: ReadonlyArray<Row>
  readonly affected: number
  /** The result's column names with any repeats, if the host tells them. */
  readonly names?: ReadonlyArray<string> | undefined
  /** The host's column types have been applied to the values. */
  readonly decoded?: boolean
  /** The host parsed the values its own lossy way: JSON strings twice, and years below 100 as recent ones. */
  readonly hostParsed?: boolean
  /** Keys of the rows that hold several columns as one object, with the names of those columns. */
  readonly groups?: Readonly<Record<string, ReadonlyArray<string>>> | undefined
}

export interface Runnable {
  readonly text: string
  readonly values: ReadonlyArray<unknown>
  /** Where the host allows it, `signal` cancels the statement on the server. */
  run(signal: (() => AbortSignal) | undefined): Promise<RowSet>
}

export interface Prepared extends Runnable {
  /** Gives the driver's rows the shape and types that the user's query asks for. */
  readonly decode?: ((result: RowSet) => Promise<RowSet>) | undefined
  /** The query inside a larger statement, whose rows stay as the driver gives them. */
  within(before: string, after: string): Runnable
  /** Another statement that gives this query's rows, such as a cursor's FETCH. */
  rowsFrom(text: string): Runnable
}

/** One entry of a select list that Rowbound writes for the user. */
export interface SelectedColumn {
  readonly expression: string
  readonly alias: string
}

export type SelectHelper = (target: never, aliases?: never) => ReadonlyArray<SelectedColumn>

/** All that core needs from a host. One store stands for the database, and one for each open transaction. */
export interface Store {
  readonly isTransaction: boolean
  /** The zone of zoneless timestamps, if the host fixes it rather than leaving it to the driver. */
  readonly zone: Zone | undefined
  /** The store for a transaction that the user opened on the same host. */
  join(transaction: unknown): Store
  /** Commits when `body` resolves and rolls back when it rejects. */
  transaction(body: (store: Store) => Promise<void>): Promise<void>
  locate(table: TableSource): TableName
  prepare(statement: Statement): Prepared
  /** Calls the user's function with the host's `db` and a select helper. */
  prepareQuery(build: (db: never, select: never) => unknown, select: SelectHelper): Prepared
  /** The driver's error inside the host's wrapper. */
  unwrap(error: unknown): unknown
  /** Tells the host's own cache which tables a commit wrote. */
  committed?(tables: ReadonlyArray<TableName>): Promise<void>
}
