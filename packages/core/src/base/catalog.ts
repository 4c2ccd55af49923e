/** What the database says about its tables, in terms that any dialect can fill. */

export type TypeFamily =
  | "integer"
  | "numeric"
  | "float"
  | "boolean"
  | "text"
  | "uuid"
  | "date"
  | "timestamp"
  | "timestamptz"
  | "bytes"
  | "json"
  | "other"

/** A column's type with its domains resolved. For an array, `family`, `name` and `modifier` describe the element. */
export interface ColumnType {
  readonly family: TypeFamily
  /** The database's own name for it, which only the dialect may interpret. */
  readonly name: string
  readonly isArray: boolean
  /** Without a length, which would cut values silently in a cast. */
  readonly cast: string
  /** For a type that the role may not name: the SQL to put around a text in place of a cast. */
  readonly conversion: readonly [before: string, after: string] | null
  /** As declared, for messages. */
  readonly declared: string
  /** The dialect's encoding of length, precision and scale. */
  readonly modifier: number
  /** Only the database can tell which values are equal: citext, a case-insensitive collation, interval. */
  readonly looseEquality: boolean
  /** The quoted name of a collation that holds different texts equal. */
  readonly looseCollation: string | null
  /** Made of other values, as a range, a point or a row is. */
  readonly isCompound: boolean
  readonly labels: ReadonlyArray<string> | null
}

export interface ColumnInfo {
  readonly name: string
  readonly type: ColumnType
  readonly nullable: boolean
  readonly hasDefault: boolean
  /** Its type can gain a default, which no write's check of the table would notice. */
  readonly inheritsDefault?: boolean
  /** An expression that gives the next default ahead of the insert, if the role may run it. */
  readonly nextDefault: string | null
  /** An expression that is sure to give what leaving the column out does, under any setting and after any renaming. */
  readonly inlineDefault?: string | undefined
  /** Texts that span what the default can give, or null if that cannot be told. */
  readonly defaultSamples: ReadonlyArray<string> | null
  /** The database refuses any value for it. */
  readonly computed: boolean
  /** The database keeps it for every row, and `select *` leaves it out. */
  readonly isSystem?: boolean
}

export interface UniqueInfo {
  readonly name: string
  readonly columns: ReadonlyArray<string>
  /** Columns of the index's predicate. */
  readonly conditions: ReadonlyArray<string>
  /** A constraint on whole columns and all rows, as opposed to a partial or expression index. */
  readonly plain: boolean
  /** The condition of a partial index on whole columns, as SQL that only the dialect may interpret. */
  readonly partial: string | null
  readonly primary: boolean
  /** An exclusion constraint: rows can collide although their values differ. */
  readonly overlapping: boolean
  readonly deferrable: boolean
}

export interface ForeignKeyInfo {
  readonly name: string
  readonly columns: ReadonlyArray<string>
  /** The `id` of the referenced table. */
  readonly target: string
  readonly targetColumns: ReadonlyArray<string>
  readonly deferred: boolean
  /** It is updated along with the key that it points at. */
  readonly followsKey: boolean
  /** The database deletes or changes the row when the one that it points at is deleted. */
  readonly actsOnDelete: boolean
  /** It changes the row when that one's key changes. */
  readonly actsOnUpdate: boolean
  /** A transaction can defer it. */
  readonly deferrable: boolean
}

export type WriteKind = "insert" | "update" | "delete"

/** A trigger or rule that can keep a write from its row. */
export interface Interceptor {
  /** For messages. */
  readonly name: string
  readonly kinds: ReadonlyArray<WriteKind>
  /** It writes in the statement's place, so the statement's own conditions lock nothing. */
  readonly isInstead: boolean
  /** The statement then gives no rows back. */
  readonly isSilent: boolean
}

/** A table's name as the host sends it. */
export interface TableName {
  readonly schema?: string | undefined
  readonly name: string
}

export interface TableInfo extends TableName {
  /** Tells the table from the others of its tenant. A partition has the id of its whole table. */
  readonly id: string
  /** That whole table's name, without a schema. */
  readonly rootName: string
  /** Differs as soon as anything here that a write relies on does. Only the dialect may interpret it. */
  readonly fingerprint: string
  /** The ids of the table and of those that hold its rows: partitions, children, or the tables behind a view. */
  readonly bases: ReadonlyArray<string>
  /** The ids of the tables at which the foreign keys of the bases point. */
  readonly references: ReadonlyArray<string>
  /** How many tables can reach this one through cascading deletes. */
  readonly cascadeDepth: number
  readonly isView: boolean
  readonly isPartitioned: boolean
  readonly columns: ReadonlyArray<ColumnInfo>
  readonly uniques: ReadonlyArray<UniqueInfo>
  readonly foreignKeys: ReadonlyArray<ForeignKeyInfo>
  /** Any write to it can change other rows, through triggers or rules. */
  readonly hasTriggers: boolean
  /** One fires even for a statement that writes no row. */
  readonly hasStatementTriggers: boolean
  /** The words in the source of those triggers, in lower case. They hint at what the triggers write. */
  readonly triggerWords: ReadonlySet<string>
  /** A constraint on its rows is checked only at the commit. */
  readonly hasDeferredChecks: boolean
  /** Deleting a row can change others, through a foreign key's action. */
  readonly cascadesDelete: boolean
  /** Updating one of these columns can. */
  readonly cascadingColumns: ReadonlyArray<string>
  /** A trigger fires when an update names one of these, even if its value stays. */
  readonly watchedColumns: ReadonlyArray<string>
  readonly interceptors: ReadonlyArray<Interceptor>
  /** Row-level security applies to the role, or to a view's owner. */
  readonly hasPolicies: boolean
  /** No policy lets the role see any row. */
  readonly hidesRows: boolean
  /** The columns that the role has no right to read. */
  readonly unreadable: ReadonlyArray<string>
  /** The role may read and update the table as a whole, and not just some columns. */
  readonly canUpdate: boolean
  /** The role may lock rows without changing them, and for a view, that reaches the rows behind it. */
  readonly canLock: boolean
  /** The columns of a view that may come from a subquery, whose rows no lock reaches. */
  readonly unlockedColumns: ReadonlyArray<string>
}

export type Zone = "local" | "utc"

/** How the host and its driver treat values. Measured, because users configure both. */
export interface HostTraits {
  /** The zone in which the host reads a zoneless timestamp. */
  readonly zone: Zone
  /** The same for the driver alone, which is all that handwritten SQL passes through. */
  readonly driverZone: Zone
  /** The names of the types whose values arrive exactly, with no cast to text. */
  readonly unparsed: ReadonlyArray<string>
  readonly renamesColumns: boolean
  readonly renamesJsonKeys: boolean
  readonly parsesJsonText: boolean
  /** The driver reads the years 1 to 99 as 1950 to 2049, which nothing shows afterwards. */
  readonly movesEarlyYears: boolean
  /** The driver converts a parameter by the type that the database infers for it, even one that is given as text. */
  readonly convertsParameters: boolean
  /** The driver reads a NULL inside an array as "NULL", NaN or false. */
  readonly fillsNullElements: boolean
  /** When a transaction's connection is lost, the driver may send its further statements on the next one. */
  readonly swapsConnections: boolean
  /** The driver reads the 4-byte float 1.1 as 1.100000023841858. */
  readonly widensFloats: boolean
  /** The database cuts a double that it puts into JSON to 15 digits. */
  readonly roundsFloatsInJson?: boolean
  /** Times arrive as the JSON of a Date, without their microseconds and in the zone of another process. */
  readonly printsDates: boolean
  /** The session's settings that make the database print or read values in an unusual way. */
  readonly oddSettings: ReadonlyArray<string>
  /** A transaction that names no isolation level gets one above read committed. */
  readonly defaultsToSnapshot: boolean
  /** Names, such as a view's, through which a query can write or lock although it shows no call. With "all", any query may. */
  readonly hidingCalls: ReadonlySet<string> | "all"
}

/** For rows that come with no unit, where nothing can be measured. */
export const assumedTraits = (zone: Zone): HostTraits => ({
  zone,
  driverZone: zone,
  unparsed: [],
  renamesColumns: false,
  renamesJsonKeys: false,
  parsesJsonText: false,
  movesEarlyYears: false,
  convertsParameters: false,
  fillsNullElements: false,
  swapsConnections: false,
  widensFloats: false,
  printsDates: false,
  oddSettings: [],
  defaultsToSnapshot: false,
  hidingCalls: "all"
})

/** Whether a new row that leaves the column out can get anything but NULL in it. */
export const mayBeFilled = ({ hasDefault, inheritsDefault = false }: ColumnInfo): boolean =>
  hasDefault || inheritsDefault

export const isLoose = (slots: ReadonlyArray<{ readonly column: ColumnInfo }>): boolean =>
  slots.some(({ column }) => column.type.looseEquality)

/** Whether a write does just what it says, and the role can see that. A partition can gain a trigger unnoticed. */
export const isPlainTable = (table: TableInfo): boolean =>
  !(table.hasTriggers || table.hasPolicies || table.isView || table.isPartitioned) &&
  table.bases.length === 1 &&
  table.unreadable.length === 0

/** The index that keeps two rows from having the same values in these columns. */
export const uniqueAmong = (
  table: TableInfo,
  slots: ReadonlyArray<{ readonly column: ColumnInfo }>
): UniqueInfo | undefined =>
  table.uniques.find(
    ({ plain, deferrable, columns }) =>
      plain && !deferrable && columns.every((name) => slots.some(({ column }) => column.name === name))
  )

/** The way that the values of a user's query came. */
export interface Passage {
  readonly traits: HostTraits
  /** The host's column types have been applied, as in a Drizzle builder's result. */
  readonly decoded: boolean
  /** The host parsed the values its own lossy way: JSON strings twice, and years below 100 as recent ones. */
  readonly hostParsed: boolean
  /** This value is one of `RowSet.parsedJson`. */
  readonly isParsedJson?: boolean | undefined
  /** The values were nested in a JSON document. */
  readonly viaJson: boolean
  /** The row can be read again by key, so any doubt counts as damage. */
  readonly recoverable: boolean
  /** The value may be written back, so even a key that the Schema does not know must be intact. */
  readonly savable: boolean
}

export interface RoutineParameter {
  readonly name: string
  readonly isInput: boolean
  readonly isOutput: boolean
  readonly isVariadic: boolean
  readonly isOptional: boolean
  readonly isCursor: boolean
  readonly isJson: boolean
  readonly isList: boolean
  /** Null for a polymorphic type, which takes no cast. */
  readonly cast: string | null
}

export interface Routine {
  readonly schema: string | null
  readonly name: string
  readonly isProcedure: boolean
  readonly parameters: ReadonlyArray<RoutineParameter>
}
