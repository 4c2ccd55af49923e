// The SQLite dialect, for the plugins' entry points and the CLI. Users cannot import this.
export { readCatalog } from "./dialects/sqlite/catalog.ts"
export { sqlite } from "./dialects/sqlite/dialect.ts"
export { isBusy } from "./dialects/sqlite/failures.ts"
export {
  type DateStorage,
  patienceOf,
  type SqliteMappingOptions,
  type SqliteOptions
} from "./dialects/sqlite/options.ts"
export { patiently, stillBusy, strands, untilBegun } from "./dialects/sqlite/patience.ts"
export { changeIn, inspectSql, render } from "./dialects/sqlite/syntax.ts"
export {
  commitAdopted,
  isLibsql,
  type Line,
  type Manner,
  readingOnly,
  transact,
  withPragma
} from "./dialects/sqlite/transaction.ts"
export { startTimer, Turns, waitedTooLong } from "./dialects/sqlite/turns.ts"
export { foldedName, type HostStorage } from "./dialects/sqlite/types.ts"
export { valuesWithoutCatalog } from "./dialects/sqlite/value-rules.ts"
