import type { Prepared, Runnable } from "../base/statement.ts"
import type { Template } from "../base/template.ts"
import type { Store } from "../store.ts"
import type { CatalogCache } from "./catalog-cache.ts"

/** Handwritten SQL, whose parameters take the types that the database infers. */
export function prepareSql(store: Store, sql: Template, catalog: CatalogCache): Prepared {
  const prepare = (template: Template): Prepared => store.prepare({ kind: "raw", sql: template })
  if (catalog.isMeasured) catalog.dialect.parameters.checkSettings(sql, catalog.traits)
  const written = prepare(sql)
  if (!sql.values.some((value) => typeof value === "string") || !catalog.traits.convertsParameters) return written
  let exact: Promise<Prepared> | undefined
  const sent = (view: (query: Prepared) => Runnable): Runnable => {
    const { text, values } = view(written)
    const run: Runnable["run"] = async (signal) => {
      exact ??= catalog.dialect.parameters.protect(sql, (question) => prepare(question).run(signal)).then(prepare)
      return view(await exact).run(signal)
    }
    return { text, values, run }
  }
  return {
    ...sent((query) => query),
    within: (before, after) => sent((query) => query.within(before, after)),
    rowsFrom: (text) => written.rowsFrom(text)
  }
}
