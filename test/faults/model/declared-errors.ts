/** The tags that each operation's public type lists, as in api/rowbound.md. */

const database = [
  "ConnectionError",
  "Timeout",
  "Deadlock",
  "SerializationFailure",
  "QueryError",
  "TransactionAborted",
  "SchemaMismatch",
  "DefinitionError",
  "UnitClosed"
]
const constraint = ["UniqueViolation", "ForeignKeyViolation", "NotNullViolation", "CheckViolation"]
const add = [...database, "ValidationError"]
const stage = [...add, "VersionConflict", "NotFound", "MappingError"]
const flush = [...add, ...constraint, "VersionConflict", "DependencyCycle", "MappingError"]

const methodsByTags = [
  [add, "add addMany evict"],
  [stage, "update updateMany save saveMany remove removeMany"],
  [flush, "getOrNull insert insertMany upsert upsertMany flush"],
  [[...flush, "NotFound"], "get getMany load refresh removeByKey link unlink setLinks"],
  [[...flush, "LimitExceeded"], "find count stream changes"],
  [[...flush, "LimitExceeded", "ParameterError"], "sql"],
  [[...flush, "CommitUnknown"], "commit unit nested"],
  [["UnitClosed", "ValidationError"], "rollback"]
]

export const declaredErrors = Object.fromEntries(
  methodsByTags.flatMap(([tags, methods]) => methods.split(" ").map((method) => [method, tags]))
)
