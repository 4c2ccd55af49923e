import type { TableName } from "@rowbound/core/plugin"

export interface Column {
  readonly name: string
  /** Only SQLite has an affinity. */
  readonly type: { readonly name: string; readonly isArray: boolean; readonly affinity?: string }
  readonly nullable: boolean
  readonly computed: boolean
  readonly hasDefault: boolean
  /** The default's SQL, if it is known. */
  readonly nextDefault: string | null
}

export interface Unique {
  readonly name: string
  readonly columns: ReadonlyArray<string>
  /** It covers whole columns and all rows. */
  readonly plain: boolean
  readonly primary: boolean
}

/** What keys, versions and relations are planned from. Both the catalog and a Drizzle schema can tell it. */
export interface Table extends TableName {
  readonly id: string
  readonly columns: ReadonlyArray<Column>
  readonly uniques: ReadonlyArray<Unique>
  /** The columns of the unique indexes that only its partitions have. */
  readonly uniqueInPartitions?: ReadonlyArray<string>
  readonly foreignKeys: ReadonlyArray<{
    readonly name: string
    readonly columns: ReadonlyArray<string>
    /** The `id` of the table that it refers to. */
    readonly target: string
    readonly targetColumns: ReadonlyArray<string>
  }>
}

/** A class to write, whichever way its fields are defined. */
export interface ClassPlan {
  readonly name: string
  readonly table: Table
  readonly fields: ReadonlyArray<{ readonly name: string; readonly column: string }>
  /** These two are column names. */
  readonly key: ReadonlyArray<string>
  readonly version: string | undefined
}

export const fieldNames = (entity: ClassPlan, columns: ReadonlyArray<string>): ReadonlyArray<string> =>
  columns.flatMap((column) => entity.fields.filter((field) => field.column === column).map((field) => field.name))
