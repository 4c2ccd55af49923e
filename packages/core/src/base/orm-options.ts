import type * as Duration from "effect/Duration"
import type * as Schema from "effect/Schema"

/** A two-way Schema transformation from a column's value to a domain type. */
export type Converter = Schema.ConstraintCodec<unknown, unknown>

/** One statement that Rowbound sent. */
export interface StatementEvent {
  readonly sql: string
  /** Present only with `logValues`. */
  readonly values: ReadonlyArray<unknown> | undefined
  readonly durationMs: number
  /** The rows returned, or else the rows changed. */
  readonly rows: number
  /** The tagged error, if the statement failed. */
  readonly error: unknown
}

/** The options of `rowbound(db, options)`. */
export interface RowboundOptions {
  /** Schema transformations that apply to every field whose type they produce and whose column needs them. */
  readonly converters?: ReadonlyArray<Converter>
  /** How many rows and cached relation members a unit keeps. The default is 100,000. */
  readonly identityMapSize?: number
  /** Called after each statement. */
  readonly onStatement?: (event: StatementEvent) => void
  /** Adds the bound values to debug logs and statement events. */
  readonly logValues?: boolean
  /** Logs a warning when a unit has sent this many one-row statements for one relation. */
  readonly warnAfterSingleLoads?: number
  /** The result cache, for the queries that ask for it. */
  readonly cache?: {
    /** The most results to keep. The default is 1,000. */
    readonly capacity?: number
    /** A result with more rows is not kept. The default is 10,000. */
    readonly maxRows?: number
    /** The default is one minute. */
    readonly timeToLive?: Duration.Input
    /** Caches every builder and handwritten query that only reads, unless it says `.cached(false)`. */
    readonly byDefault?: boolean
  }
}
