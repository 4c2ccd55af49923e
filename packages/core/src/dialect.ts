// What a database does. Core writes no SQL of its own: it asks the dialect that the entry point gave it.
// Values cross this seam as text, with null for SQL NULL. Work that a database may need several statements for is given
// a way to send them, and what a database may lack is optional.

import type { FilteredWrite, InsertOptions, KeyedBatch, LinkRemoval, MatchedWrite, RowBatch } from "./base/batch.ts"
import type {
  ColumnInfo,
  ColumnType,
  HostTraits,
  Passage,
  Routine,
  RoutineParameter,
  TableInfo,
  TableName,
  UniqueInfo,
  Zone
} from "./base/catalog.ts"
import type { ConstraintError, DatabaseError, QueryError } from "./base/errors.ts"
import type { Failure, Work } from "./base/failure.ts"
import type { Form } from "./base/form.ts"
import type { Id, MappedColumn, MappedEntity, MappedTable } from "./base/mapped.ts"
import type { Lock, Predicate, Selection } from "./base/selection.ts"
import type { DateText, ParsedText, SqlType, Syntax } from "./base/sql-text.ts"
import type { Prepared, RowSet, Runnable, Statement, StatementKind } from "./base/statement.ts"
import type { Template } from "./base/template.ts"
import type { Row } from "./base/values.ts"

export interface Dialect {
  /** The value of OpenTelemetry's `db.system.name`. */
  readonly systemName: string
  readonly values: ValueRules
  readonly reads: Reads
  readonly writes: Writes
  readonly transactions: Transactions
  readonly queries: UserQueries
  readonly parameters: SqlParameters
  readonly failures: Failures
  /** Absent where there are no functions or procedures. */
  readonly routines: Routines | undefined
  readonly catalog: Catalog
  /** Absent where a transaction costs no round trips. */
  readonly loneWrites: LoneWrites | undefined
}

/** A place is a role, the schemas that it searches and its settings: all that a table's description depends on. */
/**
 * What has happened to tables since they were read. After "altered", a write's own check stops it. A change "around" them,
 * such as a trigger behind a view, lets the write through.
 */
export type TableChange = "none" | "around" | "altered"

export interface Catalog {
  /** Describes the tables, with undefined for one that does not exist, and measures what the host does to values. */
  read(
    names: ReadonlyArray<TableName>,
    hostZone: Zone | undefined,
    send: Send
  ): Work<{ readonly tables: ReadonlyArray<TableInfo | undefined>; readonly traits: HostTraits }>
  changeTo(tables: ReadonlyArray<TableInfo>, send: Send): Work<TableChange>
  /** Names the place to which a unit's settings lead. It is empty for the pool's own. */
  placeOf(settings: Readonly<Record<string, string>>): string
  /** Names the place in which a transaction is. */
  askPlace(send: Send): Work<string>
}

export type Send = (statement: Statement) => Work<RowSet>

/** Sends a statement as a part of another, whose failure it shares. */
export type Ask = (statement: Template) => Promise<RowSet>

export type RunQuery = (query: Runnable) => Work<RowSet>

export type TextReader = (text: string) => unknown

/** Gives undefined for a number that it leaves to the `TextReader`. */
export type NumberReader = (value: number) => unknown

export type TextWriter = (encoded: unknown) => string

/** Columns and their values. This part alone is enough to map rows. Its functions throw `Mismatch`. */
export interface ValueRules {
  /** Whether a field of this form can hold the column's values. */
  fits(form: Form, type: ColumnType): boolean
  /**
   * The column as a field that fits it stores its values. Absent where the column's type alone says that. With
   * `mustBeTime`, a string can only be a time.
   */
  columnFor?(form: Form, column: ColumnInfo, table: TableName, mustBeTime: boolean): ColumnInfo
  /** Reads the database's text. `type` is unknown for a computed result. */
  textReader(form: Form, type: ColumnType | undefined, zone: Zone): TextReader
  /** Spares a value that arrives as a number the way through its text. */
  numberReader?(form: Form, type: ColumnType): NumberReader | undefined
  /** Whether `exactSelection` can give this value, which is no text. Absent where it can give any. */
  isSelectedAs?(value: unknown, type: ColumnType): boolean
  /** Reads a value that a driver or host has already parsed in its own way. */
  driverReader(form: Form, type: ColumnType | undefined, passage: Passage): (value: unknown) => unknown
  /** Throws for what a driver made of a value, NULL included, that the session's settings may have spoilt. */
  settingsCheck(form: Form, type: ColumnType | undefined, passage: Passage): ((raw: unknown) => void) | undefined
  /** Throws for a parsed value of unknown type that the driver may have altered. */
  checkParsed(value: unknown, traits: HostTraits): void
  /** With `storing`, it refuses what the column would round or cut. */
  textWriter(form: Form, type: ColumnType, zone: Zone, storing: boolean): TextWriter
  /** Refuses another column's text if this one would round or cut it. Absent where `textWriter` takes such a text. */
  fitted?(text: string, type: ColumnType): string
  /** Whether a text means the same value in both columns. Absent where only their families can make it differ. */
  spellAlike?(a: ColumnType, b: ColumnType): boolean
  /** Whether the column holds exactly the value that was written, so that it need not be read back. */
  storesAsWritten(form: Form, type: ColumnType): boolean
  /** Maps a text to something that is `===` whenever the database holds two values equal. */
  identityOf(type: ColumnType): (text: string) => Id
  /** How a foreign key compares with a key of another type, if that is not as its own type does. */
  comparison(reference: string, own: ColumnType, key: ColumnType): Comparison | undefined
  /** Whether the column is text, and equal texts are the only equal values. */
  isPlainText(type: ColumnType): boolean
  /** Whether the column holds one JSON document, and does not keep the order of its keys. */
  ignoresKeyOrder(type: ColumnType): boolean
  /** For a key: whether a time is more exact than a Date can hold. It throws if a Date could not find it again. */
  isFinerThanDate(text: string, type: ColumnType): boolean
  isStorable(text: string): boolean
  checkedText(text: string): string
  jsonText(value: unknown): string
  dateText(date: Date, zone: Zone): string
  /** The text of a time, cut to what a timestamp column holds. */
  timeText(date: Date, type: ColumnType, zone: Zone): string
  /** Whether a timestamp type has fewer digits than the database's clock. */
  isCoarse?(type: ColumnType): boolean
  /** A hidden column that changes with every write to a row, if the table has one of this name. */
  systemVersion(name: string, table: TableInfo): ColumnInfo | undefined
  columnReference(table: string, column: ColumnInfo): string
  /** An expression for the value that no driver, type parser or plugin can alter. */
  exactSelection(reference: string, type: ColumnType, traits: HostTraits): string
}

export interface Comparison {
  /** The foreign key, as a value of the key's type. */
  readonly reference: string
  /** The same for its text. */
  convert(text: string): string
  /** Only the database can convert the value, so each side is cast to the type of the one that is known. */
  readonly isZoned?: boolean
}

export interface Reads {
  /** Throws a `ValidationError` for a lock that the database does not have. */
  rows(entity: MappedEntity, selection: Selection): Statement
  /** One row, with the number in `countAlias`. */
  count(entity: MappedEntity, where: Predicate | undefined): Statement
  /** One row if any matches. */
  any(entity: MappedEntity, where: Predicate | undefined): Statement
  /** Keeps other writers from a row that was read. Undefined where the transaction alone does that. */
  readonly writeLock: Lock | undefined
}

/**
 * Each gives the `wanted` columns of the rows that it wrote, by alias. No batch is too large. A batch whose table no
 * longer has its fingerprint writes no row, or fails. `drawDefaults` gives no row then.
 */
export interface Writes {
  /** The rows come in the order of the batch. Those that the database skipped are left out. */
  insert(batch: RowBatch, options: InsertOptions, send: Send): Work<ReadonlyArray<Row>>
  /** The rows come in any order. One whose key or version did not match is left out. */
  update(batch: KeyedBatch, send: Send): Work<ReadonlyArray<Row>>
  delete(batch: KeyedBatch, send: Send): Work<ReadonlyArray<Row>>
  /**
   * Locks a row, and writes those of the values that it does not hold, in one statement. It gives the row as it was and,
   * if anything was written, as it now is. Undefined if the database cannot compare the values as core does.
   */
  updateFound(write: MatchedWrite, send: Send): Work<readonly [before?: Row, after?: Row]> | undefined
  /** It fails if the table has gained something that could skip a row. */
  deleteLinks(link: MappedEntity, removal: LinkRemoval, send: Send): Work<ReadonlyArray<Row>>
  /** Whether any of the rows that `deleteLinks` is meant to delete exists. */
  hasLinks(link: MappedEntity, removal: LinkRemoval, send: Send): Work<boolean>
  /** The values that `count` new rows would get by default. Only for columns that have a `nextDefault`. */
  drawDefaults?(
    table: TableInfo,
    columns: ReadonlyArray<MappedColumn>,
    count: number,
    send: Send
  ): Work<ReadonlyArray<Row>>
  /** Gives the number of rows that it wrote. */
  filtered(write: FilteredWrite, send: Send): Work<number>
  /** The unique indexes that let an insert skip the rows whose values in these columns are taken. */
  arbiters(table: MappedTable, columns: ReadonlyArray<MappedColumn>): ReadonlyArray<UniqueInfo>
  readonly computations: Computations
}

/** For a unit's only write, which commits by itself when it is sent with no transaction. */
export interface LoneWrites {
  /**
   * Each writes all of its rows or none, and gives them back as `Writes` does. Undefined if that takes several statements.
   * Unless it `mayWait`, it soon gives up on a lock: it fails, or writes no row.
   */
  insert(batch: RowBatch, mayWait: boolean): Statement | undefined
  update(batch: KeyedBatch, mayWait: boolean): Statement | undefined
  delete(batch: KeyedBatch, mayWait: boolean): Statement | undefined
  /** What the column gives back once this text is written to it. Undefined if only the database knows. */
  storedText(text: string, type: ColumnType): string | undefined
  /** Why such a statement has withdrawn, so that a transaction must do its work. Undefined for any other failure. */
  withdrawal(error: Failure): "locked" | "unfit" | undefined
}

/** SQL for a column's new value. */
export interface Computations {
  increment(column: MappedColumn, amount: string): Template
  /** `zone` is that in which the host reads a zoneless timestamp. */
  now(column: MappedColumn, zone: Zone): Template
  /** For handwritten SQL. With `ask`, its parameters are protected as by `SqlParameters.protect`. */
  expression(table: TableInfo, column: MappedColumn, sql: Template, ask: Ask | undefined): Promise<Template>
}

export const isolationLevels = ["read committed", "repeatable read", "serializable"] as const

export interface TransactionMode {
  readonly isolation?: (typeof isolationLevels)[number] | undefined
  readonly readOnly?: boolean | undefined
  readonly settings?: Readonly<Record<string, string>> | undefined
}

export interface Transactions {
  /** What to send first in a transaction. Throws a `ValidationError` for what the database cannot do. */
  setUp(mode: TransactionMode): ReadonlyArray<Template>
  savepoint(name: string): string
  release(savepoint: string): string
  rollBackTo(savepoint: string): string
  /** Statements that give the transaction a number, and that read it as the text `mark`. Absent if connections cannot be lost. */
  readonly marks?: { set(mark: number): string; readonly read: string }
}

/** The rows of a query as they were when it was opened. Other statements can run between its fetches. */
export interface Cursor {
  /** Fewer rows than `size` are the last. */
  fetch(size: number): Work<RowSet>
  close(): Work<unknown>
  /** For a cursor that would outlive a commit: the statements to send before that. */
  readonly cleanUp?: ReadonlyArray<string>
}

/** For the user's own queries. */
export interface UserQueries {
  /** When in doubt, it gives the cautious answer. */
  inspect(text: string): StatementKind
  /** Inside a transaction. */
  openCursor(query: Prepared, run: RunQuery, send: Send): Work<Cursor>
  /** The names of a query's columns with any repeats, without running it. */
  columnNames(query: Prepared, run: RunQuery): Work<ReadonlyArray<string>>
  /** An entry of a select list. */
  aliased(expression: string, alias: string): string
  /** Whether the database keeps a name whole. */
  fitsIdentifier(name: string): boolean
}

/** For handwritten SQL. Its functions throw `Mismatch` for a value that the database cannot take. */
export interface SqlParameters {
  /** The most that one statement can have. */
  readonly limit: number
  readonly syntax: Syntax
  parse(text: string): ParsedText
  parseType(text: unknown): SqlType | undefined
  /** A value whose type the database infers. */
  bound(value: unknown, dateText: DateText): Template
  boundAs(value: unknown, type: SqlType, dateText: DateText): Template
  boundJson(value: unknown, type?: SqlType): Template
  cast(expression: Template, type: SqlType): Template
  qualifiedName(names: ReadonlyArray<unknown>): Template
  /** Stands for `in (...)` or `not in (...)`, with any number of values. */
  among(items: ReadonlyArray<unknown>, negated: boolean, type: SqlType | undefined, dateText: DateText): Template
  /** Many tuples as a query, to compare with the expressions in `left`. Undefined if they are best written out. */
  tupleRows(
    tuples: ReadonlyArray<ReadonlyArray<unknown>>,
    left: () => ReadonlyArray<Template> | undefined,
    dateText: DateText
  ): Template | undefined
  /** For a driver that converts parameters: the same statement, written so that they arrive as they were bound. */
  protect(statement: Template, ask: Ask): Promise<Template>
  /** Throws a `ParameterError` for a statement that the session's settings would give another meaning. */
  checkSettings(statement: Template, traits: HostTraits): void
  /** How deeply the lists in one value may nest. */
  readonly listDepth: number
}

export interface Routines {
  /** All overloads. With `orVisible`, those that need no schema count too, unless the schema has the name. */
  find(name: TableName, orVisible: boolean, send: Send): Work<ReadonlyArray<Routine>>
  /** The call, with `$1` and so on for the parameters that are passed. */
  callText(routine: Routine, passed: ReadonlyArray<RoutineParameter>): string
  /** Reads and closes a cursor that a routine opened. Repeated names are looked for only with `needsNames`. */
  drainCursor(
    name: string,
    needsNames: boolean,
    send: Send
  ): Work<{ readonly result: RowSet; readonly mayRepeatNames: boolean }>
}

/** What is known about the statement that failed. */
export interface FailureContext {
  readonly entity: string | undefined
  readonly tables: Iterable<TableInfo>
  readonly values: ReadonlyArray<unknown>
  fieldOf(column: string): string | undefined
}

export interface Failures {
  /** Whether a read failed because its rows are of a kind that cannot be locked. Absent with no `writeLock`. */
  refusesLock?(error: QueryError): boolean
  /** The tagged error for a driver's. */
  classify(error: unknown, context: FailureContext): DatabaseError | ConstraintError
  /** Something that the statement relied on may be gone or have changed. */
  suggestsMigration(error: Failure): boolean
  /** No connection could be had, so the statement never left. */
  wasNeverSent(error: Failure): boolean
  /** For the error of opening a transaction: why the driver has none, or undefined if this is another failure. */
  lacksTransactions(error: unknown): string | undefined
  /** Which of an entity's tables and columns the error says is gone. */
  missingObject(
    error: QueryError,
    entity: MappedEntity
  ): { readonly kind: "table" | "column"; readonly name: string } | undefined
}
