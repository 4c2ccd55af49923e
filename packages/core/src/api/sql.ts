import type { SelectRequest } from "../connection/bind-sql.ts"
import { increment, now } from "../entity/computed.ts"
import type { TableAliases } from "../mapping/select-list.ts"
import type { Target } from "../mapping/target.ts"
import { type Fragment, lateFragment } from "../sql/fragment.ts"
import { empty, identifier, join, json, of, typed } from "../sql/sql-namespace.ts"

/** Builds handwritten SQL from parts. A fragment that is given as a parameter's value is put in its place. */
export const Sql = {
  /** A piece of SQL with its own parameters. */
  of,
  /** Fragments with a separator between them, by default a comma. Empty fragments are left out. */
  join,
  /** A quoted name. Several are joined with dots. */
  identifier,
  /** A value with an SQL type, for where the server cannot infer one. */
  typed,
  /** A value as `jsonb`. */
  json,
  /** In a patch: the column's stored value plus the amount, which is 1 by default and may be negative. */
  increment,
  /** In a patch or a new row: the database's time at the start of the transaction. */
  now,
  /** No SQL at all. */
  empty,
  /** The select list for an entity or a tree: every column, exact and named so that the mapper finds it. */
  columns: <T extends Target>(target: T, aliases?: TableAliases<T>): Fragment =>
    lateFragment({ target, aliases } satisfies SelectRequest)
} as const
