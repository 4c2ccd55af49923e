// What passes between a dialect, which writes statements, and a store, which sends them.

import type { TableName } from "./catalog.ts"
import type { Template } from "./template.ts"
import type { Row } from "./values.ts"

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

/** A value for one column that the user has asked the database to work out. The dialect has written its SQL. */
export class Computation extends HostExpression {
  constructor(override readonly native: Template) {
    super(native, JSON.stringify([native.strings, native.values]))
  }
}

export interface Join {
  readonly required: boolean
  /** A table, or a derived table with its alias. */
  readonly source: TableSource | Template
  readonly on: Template
}

/** The select list that a write gives back, on a database that can. */
export interface Returning {
  /** Leaves out the values that are known. */
  readonly columns: string
  /** Takes the place of `columns` if the host writes further columns. */
  all(): string
}

/** Clauses that a plugin puts together with its host's builder, so that the host's schema and plugins apply. */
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
      /** Text to put around the whole query, for what only an outer one can do. */
      readonly around?: readonly [before: string, after: string] | undefined
    }
  | {
      readonly kind: "insert"
      readonly table: TableSource
      readonly columns: ReadonlyArray<string>
      readonly rows: Template
      readonly returning: Returning | undefined
    }
  | {
      readonly kind: "update"
      readonly table: TableSource
      readonly set: ReadonlyArray<readonly [string, Template]>
      readonly from: Template | undefined
      readonly where: Template
      readonly returning: Returning | undefined
    }
  | {
      readonly kind: "delete"
      readonly table: TableSource
      readonly using: Template | undefined
      readonly where: Template
      readonly returning: Returning | undefined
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
  /** Where JSON comes as text: the keys whose values the host has parsed all the same, dotted inside a group. */
  readonly parsedJson?: ReadonlyArray<string> | undefined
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

/** What the text of a statement tells about it. */
export interface StatementKind {
  /** Anything but a plain query. A row lock is not a write. */
  readonly writes: boolean
  /** It calls a function that might write. */
  readonly callsUnknown: boolean
  readonly takesLocks: boolean
  /** It may change the role, the tables that names stand for, or how values are printed. */
  readonly changesPlace: boolean
  /** It is a migration that the check in each write would notice. */
  readonly altersTables: boolean
  /** False only if the result clearly cannot have two columns of one name. */
  readonly mayRepeatNames: boolean
  /** A write whose result may repeat a name. */
  readonly starOverJoin: boolean
  /** Its words and quoted identifiers. */
  readonly names: ReadonlySet<string>
  /** The first keyword, in upper case. */
  readonly command: string
}
