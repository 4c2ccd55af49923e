// A write, as core asks a dialect for it.

import type { KeyTexts, MappedColumn, MappedTable } from "./mapped.ts"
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
  readonly version:
    | { readonly slot: MappedColumn; readonly expected: ReadonlyArray<string>; readonly raise: boolean }
    | undefined
}

export interface InsertOptions {
  /** Leaves out the rows whose values in these columns are already there. */
  readonly unlessExisting?: ReadonlyArray<MappedColumn> | undefined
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
  /** Rows that are staged as entities, and have writes of their own. */
  readonly spared: ReadonlyArray<{
    readonly slots: ReadonlyArray<MappedColumn>
    readonly keys: ReadonlyArray<KeyTexts>
  }>
}
