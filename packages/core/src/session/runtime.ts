import { checkCount, checkDuration, checkNames } from "../base/checks.ts"
import { markAsOurs } from "../base/copies.ts"
import type { RowboundOptions } from "../base/orm-options.ts"
import { Catalogs } from "../connection/catalogs.ts"
import type { Dialect } from "../dialect.ts"
import { checkConverters } from "../mapping/converters.ts"
import type { Store } from "../store.ts"

const optionNames = ["converters", "identityMapSize", "onStatement", "logValues", "warnAfterSingleLoads", "cache"]

/** What the units of one `rowbound(db)` share. */
export class Runtime {
  static {
    markAsOurs(Runtime)
  }

  readonly catalogs: Catalogs

  constructor(
    readonly store: Store,
    readonly dialect: Dialect,
    readonly options: RowboundOptions
  ) {
    checkNames(options, optionNames)
    checkNames(options.cache, ["capacity", "maxRows", "timeToLive", "byDefault"])
    checkCount("identityMapSize", options.identityMapSize)
    checkCount("warnAfterSingleLoads", options.warnAfterSingleLoads, 1)
    checkCount("cache.capacity", options.cache?.capacity, 1)
    checkCount("cache.maxRows", options.cache?.maxRows)
    checkDuration("cache.timeToLive", options.cache?.timeToLive)
    this.catalogs = new Catalogs(dialect, checkConverters(options.converters ?? []))
  }
}
