// A write, as core asks a dialect for it.

import type { UniqueInfo } from "./catalog.ts"
import type { Form } from "./form.ts"
import type { KeyTexts, MappedColumn, MappedEntity, MappedTable } from "./mapped.ts"
import type { Predicate } from "./selection.ts"
import type { HostExpression } from "./statement.ts"

/**
 * One column of a batch: a value for each row, or one expression for all. An undefined value leaves a stored row's, and
 * gives a new row the default. Only new rows can have an expression of their own.
 */
export interface BatchColumn {
  readonly slot: MappedColumn
  readonly values: ReadonlyArray<string | null | undefined | HostExpression> | HostExpression
}

export interface RowBatch {
  readonly part: MappedTable
  readonly size: number
  readonly columns: ReadonlyArray<BatchColumn>
  /** The columns whose stored values core needs to know. */
  readonly wanted: ReadonlyArray<MappedColumn>
}

/** A batch of rows that exist. */
export interface KeyedBatch extends RowBatch {
  readonly keys: ReadonlyArray<KeyTexts>
  readonly version: { readonly slot: MappedColumn; readonly expected: ReadonlyArray<string> } | undefined
  /** The version to move on, with the time now if it is a timestamp. */
  readonly raise: VersionRaise | undefined
  /** A row that does not match is left alone. */
  readonly where: Predicate | undefined
}

export interface VersionRaise {
  readonly slot: MappedColumn
  readonly now: string | undefined
}

/** A write to all the rows that match a filter. */
export interface FilteredWrite {
  readonly entity: MappedEntity
  readonly where: Predicate
  /** The only rows to write, if they had to be locked first. Never where the dialect has no `writeLock`. */
  readonly keys?: ReadonlyArray<KeyTexts> | undefined
  /** Each has one value. Undefined deletes the rows. */
  readonly columns: ReadonlyArray<BatchColumn> | undefined
  readonly raise: VersionRaise | undefined
}

/** New values for the one row that has `key` in `slots`, of an entity with one table. */
export interface MatchedWrite {
  readonly part: MappedTable
  readonly slots: ReadonlyArray<MappedColumn>
  readonly key: KeyTexts
  /** A row that does not match is not found. */
  readonly where: Predicate | undefined
  /** A row that does not match is found, and left alone. */
  readonly onlyIf: Predicate | undefined
  readonly values: ReadonlyArray<{
    readonly slot: MappedColumn
    readonly text: string | null
    readonly form: Form
  }>
  /** Written only along with a value that differs. */
  readonly stamp: { readonly slot: MappedColumn; readonly text: string } | undefined
  readonly raise: VersionRaise | undefined
}

export interface InsertOptions {
  /** Leaves out the rows whose values in these columns are already there. With no columns, any unique constraint counts. */
  readonly unlessExisting?: ReadonlyArray<MappedColumn> | undefined
  /** The partial index on those columns, if only its rows count. */
  readonly partialIndex?: UniqueInfo | undefined
  /** The batch holds keys that were drawn ahead of the insert. */
  readonly drawnKeys?: boolean
}

export interface LinkRemoval {
  readonly from: ReadonlyArray<MappedColumn>
  readonly to: ReadonlyArray<MappedColumn>
  /** Owner and target keys, one after the other. */
  readonly pairs: ReadonlyArray<KeyTexts>
  /** Owners that lose all their links but the pairs in `kept`. */
  readonly cleared: ReadonlyArray<KeyTexts>
  readonly kept: ReadonlyArray<KeyTexts>
  /** A link that does not match is left alone. */
  readonly where?: Predicate | undefined
  /** Rows that are staged as entities, and have writes of their own. */
  readonly spared: ReadonlyArray<{
    readonly slots: ReadonlyArray<MappedColumn>
    readonly keys: ReadonlyArray<KeyTexts>
  }>
}
