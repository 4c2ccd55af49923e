// What each kind of operation can raise. These are released, so a new kind of failure must use a tag that is here.

import type {
  DatabaseError,
  FlushError,
  LimitExceeded,
  MappingError,
  NotFound,
  ParameterError,
  TooManyRows,
  ValidationError,
  VersionConflict
} from "../base/errors.ts"

export type ReadError = FlushError | LimitExceeded

export type ExpandError = ReadError | NotFound | TooManyRows

/** Staging sends nothing, except to read the catalog or the row of a rebuilt copy. */
export type AddError = DatabaseError | ValidationError

export type StageError = AddError | VersionConflict | NotFound | MappingError

export type SqlError = FlushError | ParameterError | LimitExceeded

export type WriteNowError = SqlError | NotFound
