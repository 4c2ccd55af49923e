import type { BatchColumn, KeyedBatch, VersionRaise } from "../base/batch.ts"
import type { UniqueInfo, WriteKind } from "../base/catalog.ts"
import type { KeyTexts } from "../base/mapped.ts"
import { HostExpression } from "../base/statement.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"

export interface WrittenColumn extends BatchColumn {
  readonly slot: Slot
}

/** One statement's worth of rows, as texts. Only rows that exist have keys and versions. */
export interface TableWrite extends Omit<KeyedBatch, "where"> {
  readonly kind: WriteKind
  readonly binding: Binding
  readonly part: Part
  readonly columns: ReadonlyArray<WrittenColumn>
  readonly wanted: ReadonlyArray<Slot>
  /** For new rows that are left out if one with their values in these columns exists. */
  readonly unlessExisting: ReadonlyArray<Slot> | undefined
  readonly partialIndex: UniqueInfo | undefined
  /** The rows must not be soft-deleted. */
  readonly isLive: boolean
  /** After a migration. It throws if the order of the writes no longer suits the constraints. */
  readonly checkPlan: () => void
}

/** What a row is to hold in a column. It is undefined where the column is left out, or the database computes it. */
export function textAt({ columns }: TableWrite, slot: Slot, index: number): string | null | undefined {
  const values = columns.find((it) => it.slot.column.name === slot.column.name)?.values
  const value = values instanceof HostExpression ? undefined : values?.[index]
  return value instanceof HostExpression ? undefined : value
}

/** Each row's texts in these columns, if all of them are known. */
export function keysIn(write: TableWrite, slots: ReadonlyArray<Slot>): ReadonlyArray<KeyTexts> | undefined {
  const keys = Array.from({ length: write.size }, (_, index) => slots.map((slot) => textAt(write, slot, index)))
  return keys.every((key) => key.every((text) => typeof text === "string")) ? (keys as Array<KeyTexts>) : undefined
}

export const raiseOf = ({ version: slot }: Binding): VersionRaise | undefined =>
  slot && { slot, now: slot.isTimestamp ? slot.now() : undefined }

/** Whether the actions of foreign keys may change other rows. */
export const setsOffCascades = ({
  kind,
  part: { table },
  columns
}: Pick<TableWrite, "kind" | "part" | "columns">): boolean =>
  kind === "update"
    ? columns.some(({ slot }) => table.cascadingColumns.includes(slot.column.name))
    : kind === "delete" && table.cascadesDelete
