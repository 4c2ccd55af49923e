// A unit's view of the catalog. It is that of the unit's tenant, and is exchanged for a new one when a statement or a
// refusal shows it to be outdated. What was staged before keeps its bindings, and is carried over when it is sent.

import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { TableName } from "../base/catalog.ts"
import { DefinitionError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { changedMeanwhile } from "../base/outdated.ts"
import type { TableSource } from "../base/statement.ts"
import { type CatalogCache, sourcesOf } from "../connection/catalog-cache.ts"
import type { Catalogs } from "../connection/catalogs.ts"
import type { Dialect, Send } from "../dialect.ts"
import type { Model } from "../entity/model.ts"
import { relatedModels } from "../entity/related-models.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Store } from "../store.ts"

/** The key of a catalog that holds no tables, for a unit whose place only the database can tell. */
const nowhere = "?"

/** How many related entities are described along with one that is needed. Each costs the server a little. */
const readAhead = 12

const isAt = ({ schema, name }: TableName, table: TableName): boolean => schema === table.schema && name === table.name

const partsOf = ({ root }: Binding): ReadonlyArray<Part> =>
  root.members.length === 1 ? root.parts : root.members.flatMap(({ parts }) => parts)

const keyKindOf = ({ key }: Binding): string =>
  key.map(({ column: { type } }) => (type.family === "numeric" ? "integer" : type.family)).join()

export class Tables {
  catalog: CatalogCache
  /** Some of the bindings that the unit has been given are from an earlier catalog. */
  wasExchanged = false
  /** The bindings that this unit has been given, all of them from `catalog`. */
  #used = new Map<Model, Binding>()
  /** Those from before the catalog was exchanged, until they are bound anew. */
  #earlier: ReadonlyMap<Model, Binding> | undefined

  constructor(
    private readonly catalogs: Catalogs,
    private readonly dialect: Dialect,
    private readonly store: Store,
    private place: string | undefined,
    private readonly sender: { sender(access: "lookup"): Send }
  ) {
    this.catalog = catalogs.of(place ?? nowhere, store)
  }

  /** Undefined if `bindAll` must come first. */
  known(model: Model): Binding | undefined {
    if (this.place === undefined || this.#earlier !== undefined) return undefined
    const used = this.#used.get(model)
    if (used !== undefined) {
      // Neither the user's own query nor an answer from the identity map passes any other check.
      this.checkUnmoved(used)
      return used
    }
    const binding = this.catalog.known(model)
    if (binding === undefined || this.#movedIn(binding) !== undefined) return undefined
    this.#used.set(model, binding)
    return binding
  }

  isReadyFor(models: ReadonlyArray<Model>): boolean {
    const isSettled = this.place !== undefined && this.#earlier === undefined && this.catalog.isMeasured
    return isSettled && models.every((model) => this.known(model) !== undefined)
  }

  /** With no models, this still measures the host. */
  bindAll(models: ReadonlyArray<Model>): Work<void> {
    return this.isReadyFor(models) ? Effect.void : this.#read(models)
  }

  /** Only measures the host, for the statements that set a transaction up. */
  measure(): Work<void> {
    return this.catalog.isMeasured ? Effect.void : this.describe([])
  }

  /** Where the host sends a statement on this table now. */
  locate(source: TableSource): TableName {
    return this.store.locate(source)
  }

  describe(sources: ReadonlyArray<TableSource>): Work<void> {
    return this.catalog.lookUp(sources, this.store, this.#send)
  }

  /** Reads related entities' tables along, and binds those that fit, so that following a relation needs no further read. */
  describeAround(models: ReadonlyArray<Model>, most: number): Work<void> {
    const { catalog } = this
    const sources = sourcesOf(models)
    // To look into another schema needs a right that the role may lack.
    const schemas = new Set(sources.map((source) => this.locate(source).schema))
    const isNear = (model: Model): boolean =>
      Result.getOrElse(
        Result.try(() => sourcesOf([model]).every((it) => schemas.has(this.locate(it).schema))),
        () => false
      )
    const related = relatedModels(models, most).filter((model) => catalog.known(model) === undefined && isNear(model))
    return Effect.map(this.describe([...new Set([...sources, ...sourcesOf(related)])]), () => {
      // What is wrong with one is reported when it is used.
      for (const model of [...models, ...related]) Result.try(() => catalog.bind(model))
    })
  }

  findPlace(): Work<void> {
    if (this.place !== undefined) return Effect.void
    return Effect.map(this.dialect.catalog.askPlace(this.#send), (place) => {
      this.place = place
      this.#exchange()
    })
  }

  /** The user's own SQL may have changed the search path or the role. */
  losePlace(): void {
    this.place = undefined
  }

  /** Later units read the catalog anew. */
  forget(): void {
    this.catalogs.forget(this.catalog)
  }

  /** This one does too. */
  renew(): void {
    this.forget()
    this.#exchange()
  }

  /** Asks the database. True if a table that the unit uses has changed, in which case the catalog is now a new one. */
  catchUp(): Work<boolean> {
    const tables = new Set([...this.#used.values()].flatMap(partsOf).map(({ table }) => table))
    if (tables.size === 0) return Effect.succeed(false)
    return Effect.flatMap(this.dialect.catalog.changeTo([...tables], this.#send), (change) => {
      if (change === "none") return Effect.succeed(false)
      this.renew()
      return Effect.as(this.#read([]), true)
    })
  }

  /** One identity map cannot hold the rows of two tenants. */
  checkUnmoved(binding: Binding): void {
    const moved = this.#movedIn(binding)
    if (moved === undefined) return
    throw new DefinitionError({
      subject: binding.model.name,
      message: `A plugin has sent "${moved.name}" to another schema in the middle of a unit. Use one unit for each tenant.`
    })
  }

  get #send(): Send {
    return this.sender.sender("lookup")
  }

  #movedIn(binding: Binding): TableSource | undefined {
    return partsOf(binding).find(({ source, table }) => !isAt(this.store.locate(source), table))?.source
  }

  #exchange(): void {
    const catalog = this.catalogs.of(this.place ?? nowhere, this.store)
    if (catalog === this.catalog) return
    this.catalog = catalog
    this.wasExchanged ||= this.#used.size > 0
    if (this.#used.size > 0) this.#earlier = new Map([...(this.#earlier ?? []), ...this.#used])
    this.#used = new Map()
  }

  #read(wanted: ReadonlyArray<Model>): Work<void> {
    return Effect.gen({ self: this }, function* () {
      yield* this.findPlace()
      for (const binding of this.#used.values()) this.checkUnmoved(binding)
      for (;;) {
        const { catalog } = this
        const models = [...wanted, ...(this.#earlier?.keys() ?? [])]
        const unknown = models.filter((model) => catalog.known(model) === undefined)
        if (unknown.length > 0 || !catalog.isMeasured) yield* this.describeAround(unknown, readAhead)
        for (const model of wanted) catalog.bind(model)
        // An entity that no longer fits its table fails only if the unit uses it again.
        const bindings = models.flatMap((model) => catalog.known(model) ?? [])
        const moved = bindings.flatMap((binding) => this.#movedIn(binding) ?? [])[0]
        if (moved === undefined) return this.#adopt(bindings)
        this.catalogs.noteWandering(moved)
        this.#exchange()
      }
    })
  }

  #adopt(bindings: ReadonlyArray<Binding>): void {
    for (const binding of bindings) {
      // The identity map has filed its rows by the old type's idea of equal keys.
      const earlier = this.#earlier?.get(binding.model)
      if (earlier !== undefined && keyKindOf(earlier) !== keyKindOf(binding)) throw changedMeanwhile(binding.model.name)
      this.#used.set(binding.model, binding)
    }
    this.#earlier = undefined
  }
}
