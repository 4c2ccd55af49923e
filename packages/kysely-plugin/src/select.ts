import type { Target } from "@rowbound/core"
import type { TableAliases } from "@rowbound/core/plugin"
import type { AliasedExpression } from "kysely"

/** The second argument of a `query` callback. It writes the select list for an entity or a tree. */
export type KyselySelect = <T extends Target>(
  target: T,
  aliases?: TableAliases<T>
) => Array<AliasedExpression<unknown, string>>
