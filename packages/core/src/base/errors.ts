import * as Data from "effect/Data"

interface Described {
  readonly message: string
}

interface AboutRow extends Described {
  /** The name of the entity's class. */
  readonly entity?: string | undefined
  readonly key?: unknown
}

interface FromDatabase extends Described {
  /** The SQLSTATE, if the server sent one. */
  readonly code?: string | undefined
  /** The entity that the failed statement read or wrote. */
  readonly entity?: string | undefined
  /** Whether running the whole unit again can help. */
  readonly retryable: boolean
  /** Returns the driver's own error. It is not the `cause`, because it can quote bound values and causes get logged. */
  readonly original: () => unknown
}

interface AboutConstraint extends FromDatabase {
  readonly table: string | undefined
  readonly constraint: string | undefined
  readonly columns: ReadonlyArray<string>
  /** The fields of `entity` that map to `columns`. */
  readonly fields: ReadonlyArray<string>
}

/** One difference between an entity and the live catalog. */
export interface SchemaProblem {
  readonly kind: "missing table" | "missing column" | "ambiguous column" | "type" | "nullability" | "key"
  readonly entity: string
  readonly table: string
  readonly field?: string | undefined
  readonly column?: string | undefined
  readonly message: string
}

/** No row has the key, or a query that had to return a row returned none. */
export class NotFound extends Data.TaggedError("NotFound")<AboutRow> {}

/** A query or a has-one relation gave more rows than its shape can hold. */
export class TooManyRows extends Data.TaggedError("TooManyRows")<AboutRow & { readonly count: number }> {}

/** The row changed or went away since the copy was read, or two copies in one unit changed the same field. */
export class VersionConflict extends Data.TaggedError("VersionConflict")<
  AboutRow & { readonly expectedVersion?: number | bigint | undefined; readonly retryable: boolean }
> {}

/** A result cannot become its target exactly. */
export class MappingError extends Data.TaggedError("MappingError")<
  Described & {
    readonly target: string
    readonly field?: string | undefined
    readonly column?: string | undefined
    /** Counted from 1. */
    readonly row?: number | undefined
    readonly expected?: string | undefined
    readonly found?: string | undefined
  }
> {}

/** A value, key, filter, patch or option was refused. Nothing was sent or staged. */
export class ValidationError extends Data.TaggedError("ValidationError")<
  Described & {
    readonly entity?: string | undefined
    readonly field?: string | undefined
    readonly column?: string | undefined
  }
> {}

/** An entity, relation, target or repository is declared wrongly, or the host is not supported. */
export class DefinitionError extends Data.TaggedError("DefinitionError")<Described & { readonly subject: string }> {}

/** Entities do not match the database. */
export class SchemaMismatch extends Data.TaggedError("SchemaMismatch")<
  Described & { readonly problems: ReadonlyArray<SchemaProblem> }
> {}

/** A unique constraint or index refused a write. */
export class UniqueViolation extends Data.TaggedError("UniqueViolation")<AboutConstraint> {}

/** A write left a foreign key pointing at no row. */
export class ForeignKeyViolation extends Data.TaggedError("ForeignKeyViolation")<AboutConstraint> {}

/** A write left a NOT NULL column without a value. */
export class NotNullViolation extends Data.TaggedError("NotNullViolation")<AboutConstraint> {}

/** A check or exclusion constraint refused a write. */
export class CheckViolation extends Data.TaggedError("CheckViolation")<AboutConstraint> {}

/** Staged rows need each other through foreign keys that are neither nullable nor deferred. */
export class DependencyCycle extends Data.TaggedError("DependencyCycle")<
  Described & { readonly entities: ReadonlyArray<string> }
> {}

/** The server ended the transaction to break a deadlock. */
export class Deadlock extends Data.TaggedError("Deadlock")<FromDatabase> {}

/** The server could not order this transaction with a concurrent one. */
export class SerializationFailure extends Data.TaggedError("SerializationFailure")<FromDatabase> {}

/** A statement, a lock (no-wait included), the pool or the unit ran out of time. */
export class Timeout extends Data.TaggedError("Timeout")<
  FromDatabase & { readonly waitingFor: "statement" | "lock" | "connection" | "unit" }
> {}

/** The connection could not be opened, or was lost before COMMIT was sent. The open transaction is not stored. */
export class ConnectionError extends Data.TaggedError("ConnectionError")<FromDatabase> {}

/** COMMIT was sent and no answer came. The changes are all stored or all absent. */
export class CommitUnknown extends Data.TaggedError("CommitUnknown")<FromDatabase> {}

/** Any other failure of a statement. */
export class QueryError extends Data.TaggedError("QueryError")<FromDatabase> {}

/** An earlier failure was caught, but it had already doomed the transaction. `cause` is that failure. */
export class TransactionAborted extends Data.TaggedError("TransactionAborted")<
  Described & { readonly cause?: unknown; readonly retryable: boolean }
> {}

/** The unit's `AbortSignal` fired before COMMIT was sent. `cause` is the signal's reason. */
export class Aborted extends Data.TaggedError("Aborted")<Described & { readonly cause: unknown }> {}

/** The unit was used after it had ended. */
export class UnitClosed extends Data.TaggedError("UnitClosed")<Described> {}

/** A keyset cursor is malformed, or belongs to another entity or order. */
export class InvalidCursor extends Data.TaggedError("InvalidCursor")<Described & { readonly entity: string }> {}

/** Handwritten SQL and its parameters do not fit together. Nothing was sent. */
export class ParameterError extends Data.TaggedError("ParameterError")<
  Described & { readonly parameter?: string | undefined }
> {}

/** A query file cannot be read, decoded or parsed. */
export class QueryFileError extends Data.TaggedError("QueryFileError")<
  Described & { readonly file: string; readonly line?: number | undefined }
> {}

/** An input is past one of the stated limits. */
export class LimitExceeded extends Data.TaggedError("LimitExceeded")<
  Described & { readonly limit: string; readonly maximum: number }
> {}

/** What any statement can raise, the first look at the catalog included. */
export type DatabaseError =
  | ConnectionError
  | Timeout
  | Deadlock
  | SerializationFailure
  | QueryError
  | TransactionAborted
  | SchemaMismatch
  | DefinitionError
  | UnitClosed

/** A constraint of the database refused a write. */
export type ConstraintError = UniqueViolation | ForeignKeyViolation | NotNullViolation | CheckViolation

/** What writing the staged changes can raise. Reads list it too, because they flush first. */
export type FlushError =
  DatabaseError | ConstraintError | VersionConflict | DependencyCycle | MappingError | ValidationError

/** What a commit can raise. */
export type CommitError = FlushError | CommitUnknown
