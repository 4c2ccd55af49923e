import { CatalogCache } from "../connection/catalog-cache.ts"
import { checkConverters } from "../mapping/converters.ts"
import { ResultCache } from "../queries/result-cache.ts"
import type { Store } from "../store.ts"
import { checkCount, checkDuration, checkNames, type RowboundOptions } from "./options.ts"

const optionNames = ["converters", "identityMapSize", "onStatement", "logValues", "warnAfterSingleLoads", "cache"]

/** What the units of one `rowbound(db)` share. */
export class Runtime {
  catalog: CatalogCache
  readonly results: ResultCache

  constructor(
    readonly store: Store,
    readonly options: RowboundOptions
  ) {
    checkNames(options, optionNames)
    checkNames(options.cache, ["capacity", "maxRows", "timeToLive", "byDefault"])
    checkCount("identityMapSize", options.identityMapSize)
    checkCount("warnAfterSingleLoads", options.warnAfterSingleLoads, 1)
    checkCount("cache.capacity", options.cache?.capacity, 1)
    checkCount("cache.maxRows", options.cache?.maxRows)
    checkDuration("cache.timeToLive", options.cache?.timeToLive)
    this.catalog = new CatalogCache(store, checkConverters(options.converters ?? []))
    this.results = new ResultCache(options.cache ?? {})
  }

  /** After a migration. Running units keep what they know. */
  forgetCatalog(): void {
    this.catalog = new CatalogCache(this.store, this.catalog.converters)
  }
}
