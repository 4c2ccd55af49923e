import { LruMap } from "../base/lru-map.ts"
import type { Converter } from "../base/orm-options.ts"
import type { TableSource } from "../base/statement.ts"
import type { Dialect } from "../dialect.ts"
import { tableNamed } from "../entity/define.ts"
import type { Store } from "../store.ts"
import { CatalogCache } from "./catalog-cache.ts"

const cachedTenants = 256

/** The catalogs of one `rowbound(db)`: one for each tenant, of which the least recently used are forgotten. */
export class Catalogs {
  /** What opening a transaction has shown about the driver. `refusal` says why it has none. */
  readonly transactions: { areProven: boolean; refusal?: string | undefined } = { areProven: false }
  readonly #byKey = new LruMap<string, CatalogCache>(cachedTenants)
  /** Tables that the host has been seen to put in more than one schema. Where they are now tells tenants apart. */
  readonly #wandering = new Set<TableSource>()
  readonly #named = new Map<string, TableSource>()

  constructor(
    private readonly dialect: Dialect,
    private readonly converters: ReadonlyArray<Converter>
  ) {}

  /** For a unit that is in `place`, and whose statements go through `store`. */
  of(place: string, store: Store): CatalogCache {
    const key =
      this.#wandering.size === 0 ? place : JSON.stringify([place, [...this.#wandering].map((it) => store.locate(it))])
    const known = this.#byKey.get(key)
    if (known !== undefined) return known
    const catalog = new CatalogCache(key, this.dialect, this.converters)
    this.#byKey.set(key, catalog)
    return catalog
  }

  noteWandering(source: TableSource): void {
    this.#wandering.add(source)
  }

  /** After a migration. Running units keep what they know. */
  forget(catalog: CatalogCache): void {
    if (this.#byKey.get(catalog.key) === catalog) this.#byKey.delete(catalog.key)
  }

  /** The same object for the same name, because tables are remembered by their source. */
  sourceNamed(name: string): TableSource {
    const source = this.#named.get(name) ?? tableNamed(name)
    this.#named.set(name, source)
    return source
  }
}
