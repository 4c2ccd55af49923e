import * as Effect from "effect/Effect"
import type { HostTraits, Routine, TableInfo } from "../base/catalog.ts"
import { DefinitionError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { LruMap } from "../base/lru-map.ts"
import type { Converter } from "../base/orm-options.ts"
import type { TableSource } from "../base/statement.ts"
import type { Dialect, Send } from "../dialect.ts"
import { hierarchyOf, type Model } from "../entity/model.ts"
import { bind, type Environment, mismatchOf } from "../mapping/bind.ts"
import type { Binding } from "../mapping/binding.ts"
import { Mapper } from "../mapping/mapper.ts"
import type { Relation } from "../mapping/relation.ts"
import type { Store } from "../store.ts"

/** What is known about the tables of one tenant, and all that is prepared from it. */
export class CatalogCache implements Environment {
  readonly relations = new Map<string, Relation>()
  /** Result column names, by query text. */
  readonly described = new LruMap<string, ReadonlyArray<string>>(1_000)
  readonly routines = new Map<string, ReadonlyArray<Routine>>()
  readonly #byId = new Map<string, TableInfo>()
  readonly #bySource = new WeakMap<TableSource, TableInfo>()
  readonly #bindings = new Map<Model, Binding>()
  #measured: { readonly traits: HostTraits; readonly mapper: Mapper } | undefined

  constructor(
    readonly key: string,
    readonly dialect: Dialect,
    readonly converters: ReadonlyArray<Converter>
  ) {}

  get isMeasured(): boolean {
    return this.#measured !== undefined
  }

  get traits(): HostTraits {
    return this.#measured?.traits as HostTraits
  }

  get mapper(): Mapper {
    return this.#measured?.mapper as Mapper
  }

  get tables(): Iterable<TableInfo> {
    return this.#byId.values()
  }

  tableOf(source: TableSource): TableInfo | undefined {
    return this.#bySource.get(source)
  }

  known(model: Model): Binding | undefined {
    return this.#bindings.get(model)
  }

  readonly bindingOf = (model: Model): Binding => {
    const binding = this.#bindings.get(model)
    if (binding !== undefined) return binding
    const message = `The select helper was given ${model.name}, which is not in the query's target.`
    throw new DefinitionError({ subject: model.name, message })
  }

  /** Reads what the database says of these tables. */
  lookUp(sources: ReadonlyArray<TableSource>, store: Store, send: Send): Work<void> {
    const { dialect, converters, bindingOf } = this
    const names = sources.map((source) => store.locate(source))
    return Effect.map(dialect.catalog.read(names, store.zone, send), ({ tables, traits }) => {
      this.#measured ??= { traits, mapper: new Mapper(traits, { values: dialect.values, converters, bindingOf }) }
      tables.forEach((table, index) => {
        if (table === undefined) return
        this.#byId.set(table.id, table)
        this.#bySource.set(sources[index] as TableSource, table)
      })
    })
  }

  /** Once its tables have been looked up. */
  bind(model: Model): void {
    if (this.#bindings.has(model)) return
    const { problems, bindings } = bind(hierarchyOf(model), this)
    if (problems.length > 0) throw mismatchOf(problems)
    for (const binding of bindings) this.#bindings.set(binding.model, binding)
  }
}

export const sourcesOf = (models: ReadonlyArray<Model>): ReadonlyArray<TableSource> => [
  ...new Set(models.flatMap(hierarchyOf).map((member) => member.table))
]
