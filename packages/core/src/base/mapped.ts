// What a dialect may know of an entity. The classes in mapping/ implement these.

import type { ColumnInfo, TableInfo } from "./catalog.ts"
import type { TableSource } from "./statement.ts"

export type Id = string | number

/** The values of a key or foreign key as text. */
export type KeyTexts = ReadonlyArray<string>

/** A column that a field maps. */
export interface MappedColumn {
  readonly column: ColumnInfo
  /** The qualified column. */
  readonly reference: string
  /** An expression that gives the value exactly. */
  readonly selection: string
  /** The name under which `selection` is selected. */
  readonly alias: string
  /** The text of the value that is read in place of NULL. */
  readonly nullText: string | null
  /** The text of what `selection` gave. */
  rawText(raw: unknown): string | null
  /** The id of what `selection` gave. */
  rawId(raw: unknown): Id
  identity(text: string): Id
  /** Whether the field can hold what the column gives back as this text. */
  canRead(text: string | null): boolean
}

/** One of the tables in which an entity is stored. */
export interface MappedTable {
  readonly source: TableSource
  readonly table: TableInfo
  readonly key: ReadonlyArray<MappedColumn>
  readonly slots: ReadonlyArray<MappedColumn>
}

export interface MappedEntity {
  readonly parent: MappedEntity | undefined
  /** This class and its subclasses, parents first. */
  readonly members: ReadonlyArray<MappedEntity>
  /** The root's table first. */
  readonly parts: readonly [MappedTable, ...ReadonlyArray<MappedTable>]
  readonly key: ReadonlyArray<MappedColumn>
  readonly discriminator: MappedColumn | undefined
  /** The discriminator's text for this class. */
  readonly tag: string | undefined
}

export function idOfTexts(slots: ReadonlyArray<MappedColumn>, texts: KeyTexts): Id {
  if (slots.length === 1) return (slots[0] as MappedColumn).identity(texts[0] as string)
  return JSON.stringify(slots.map((slot, index) => slot.identity(texts[index] as string)))
}

export function idInRow(slots: ReadonlyArray<MappedColumn>, row: Readonly<Record<string, unknown>>): Id {
  if (slots.length === 1) return (slots[0] as MappedColumn).rawId(row[(slots[0] as MappedColumn).alias])
  return JSON.stringify(slots.map((slot) => slot.rawId(row[slot.alias])))
}
