import * as Effect from "effect/Effect"
import type { HostTraits } from "../base/catalog.ts"
import { unmappable } from "../base/mismatch.ts"
import type { Converter } from "../base/orm-options.ts"
import type { RowSet } from "../base/statement.ts"
import type { ValueRules } from "../dialect.ts"
import { assemble } from "./assemble.ts"
import { checkConverters } from "./converters.ts"
import { flattened, Mapper } from "./mapper.ts"
import type { Run } from "./reader.ts"
import type { Node } from "./target.ts"

/** The options of `toEntities`. */
export interface ToEntitiesOptions {
  /** As in `rowbound(db, { converters })`. */
  readonly converters?: ReadonlyArray<Converter>
}

const run: Run = {
  track: (_, entity) => entity,
  admit: (_, entity) => entity,
  recover: () => null,
  warn: (message) => Effect.runSync(Effect.logWarning(message))
}

const noConverters: ReadonlyArray<Converter> = []

const mappers = new WeakMap<ValueRules, WeakMap<ReadonlyArray<Converter>, Map<string, Mapper>>>()

/** Maps a result with no unit of work and no catalog. */
export function mapWithoutUnit(
  node: Node,
  result: RowSet,
  host: { readonly traits: HostTraits; readonly values: ValueRules },
  options?: ToEntitiesOptions
): Array<unknown> {
  const { traits, values } = host
  const rows = flattened(node, result)
  if (rows.length === 0) return []
  const converters = options?.converters ?? noConverters
  const byConverters = mappers.get(values) ?? new WeakMap()
  const byTraits: Map<string, Mapper> = byConverters.get(converters) ?? new Map<string, Mapper>()
  const signature = JSON.stringify(traits)
  const mapper =
    byTraits.get(signature) ??
    new Mapper(traits, { values, converters: checkConverters(converters), bindingOf: undefined })
  mappers.set(values, byConverters.set(converters, byTraits.set(signature, mapper)))
  try {
    return assemble(mapper.plan(node, result, rows), rows, run, 0)
  } catch (error) {
    throw unmappable(error, node.name)
  }
}
