import { type KyselyPlugin, type QueryExecutorProvider, WithSchemaPlugin } from "kysely"
import type { AnyKysely } from "./statement.ts"

export const pluginsOf = (db: QueryExecutorProvider): ReadonlyArray<KyselyPlugin> => db.getExecutor().plugins

const isSchema = (plugin: KyselyPlugin): boolean => plugin instanceof WithSchemaPlugin

/**
 * The transaction may have been opened on a `db` that lacks the schema or the plugins of the one that Rowbound was given.
 * It keeps its own as well. Of two schemas the first counts, so the transaction's goes first.
 */
export function withPluginsOf(db: AnyKysely, transaction: AnyKysely): AnyKysely {
  const [wanted, present] = [pluginsOf(db), pluginsOf(transaction)]
  const own = present.filter((plugin) => !wanted.includes(plugin))
  // Two instances of Kysely on one pool have a plugin of the same class each, which must not run twice.
  const hasTwin = (plugin: KyselyPlugin): boolean =>
    !isSchema(plugin) && plugin.constructor !== Object && own.some((it) => it.constructor === plugin.constructor)
  const kept = wanted.filter((plugin) => present.includes(plugin) || !hasTwin(plugin))
  if (kept.every((plugin) => present.includes(plugin))) return transaction
  const all = [...own.filter(isSchema), ...kept, ...own.filter((plugin) => !isSchema(plugin))]
  return all.reduce((result, plugin) => result.withPlugin(plugin), transaction.withoutPlugins())
}
