import { raw, type Template } from "../base/template.ts"
import { jsonNull, type Row } from "../base/values.ts"
import type { Dialect } from "../dialect.ts"
import { Instance } from "../entity/instance.ts"
import { type Model, modelOfInstance } from "../entity/model.ts"
import { encodeByConverter } from "../mapping/converters.ts"
import { selectListOf } from "../mapping/select-list.ts"
import { nodeOf } from "../mapping/target.ts"
import { bind, latePayloads } from "../sql/bind.ts"
import type { Fragment } from "../sql/fragment.ts"
import { json, typed } from "../sql/sql-namespace.ts"
import type { CatalogCache } from "./catalog-cache.ts"

export interface SelectRequest {
  readonly target: unknown
  readonly aliases: Parameters<typeof selectListOf>[1]
}

/** The entities whose columns must be known before the statement can be bound. */
export function modelsIn(
  query: string | Fragment,
  params: object | undefined,
  { parameters }: Dialect
): ReadonlyArray<Model> {
  const selected = latePayloads(query, params, parameters.parse).flatMap(
    (payload) => nodeOf((payload as SelectRequest).target).models
  )
  const given = params instanceof Instance ? [params] : Object.values(params ?? {})
  return [...selected, ...given.flatMap((value) => (value instanceof Instance ? [modelOfInstance(value)] : []))]
}

/** An entity's fields as they are stored: converted, and typed like their columns. */
function storedFields(entity: Instance, catalog: CatalogCache): Row {
  const binding = catalog.known(modelOfInstance(entity))
  if (binding === undefined) return entity
  const fields: Row = Object.create(entity)
  const holderOf = (path: ReadonlyArray<string>): Row =>
    path.reduce((holder, name) => (Object.hasOwn(holder, name) ? (holder[name] as Row) : put(holder, name, {})), fields)
  for (const slot of binding.slots) {
    const { path } = slot.leaf
    put(holderOf(path.slice(0, -1)), path.at(-1) as string, typed(slot.textIn(entity), slot.column.type.cast))
  }
  return fields
}

function put<A>(holder: Row, name: string, value: A): A {
  Object.defineProperty(holder, name, { value, enumerable: true })
  return value
}

/** `dry` only checks the parameters, and so needs nothing from the catalog. */
export function bindSql(
  query: string | Fragment,
  params: object | undefined,
  catalog: CatalogCache,
  dry = false
): Template {
  const converted = new Map<unknown, Row>()
  const { parameters, values, queries } = catalog.dialect
  return bind(query, params, {
    parameters,
    dateText: (date) => values.dateText(date, catalog.isMeasured ? catalog.traits.zone : "utc"),
    convert(value) {
      if (value === jsonNull) return json(null)
      if (!(value instanceof Instance)) return encodeByConverter(value, catalog.converters)
      if (!converted.has(value)) converted.set(value, storedFields(value, catalog))
      return converted.get(value)
    },
    late(payload) {
      if (dry) return raw("*")
      const { target, aliases } = payload as SelectRequest
      return raw(
        selectListOf(target, aliases, catalog.bindingOf)
          .map(({ expression, alias }) => queries.aliased(expression, alias))
          .join(", ")
      )
    }
  })
}
