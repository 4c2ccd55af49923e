import type { HostTraits } from "../base/catalog.ts"
import { LruMap } from "../base/lru-map.ts"
import { unmappable } from "../base/mismatch.ts"
import type { RowSet } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import { type Plan, planOf } from "./plan.ts"
import type { Setting } from "./reader.ts"
import { Columns, repeatedNames } from "./scope.ts"
import type { Node } from "./target.ts"

/** Prepares a plan once for each target and set of columns. */
export class Mapper {
  readonly #plans = new WeakMap<Node, LruMap<string, Plan>>()

  constructor(
    private readonly traits: HostTraits,
    private readonly setting: Omit<Setting, "passage">
  ) {}

  /** `rows` are the result's rows after `flattened`, and not empty. */
  plan(node: Node, result: RowSet, rows: ReadonlyArray<Row>): Plan {
    const { names, decoded = false, hostParsed = false, parsedJson } = result
    const keys = Object.keys(rows[0] as Row)
    const signature = JSON.stringify([keys, names, decoded, hostParsed, parsedJson])
    const plans = this.#plans.get(node) ?? new LruMap(100)
    this.#plans.set(node, plans)
    let plan = plans.get(signature)
    if (plan === undefined) {
      const { traits } = this
      const columns = new Columns(keys, repeatedNames(names ?? [], keys), traits.renamesColumns || decoded)
      try {
        plan = planOf(node, columns, {
          ...this.setting,
          parsedJson,
          passage: { traits, decoded, hostParsed, viaJson: false }
        })
      } catch (error) {
        throw unmappable(error, node.name, 1)
      }
      plans.set(signature, plan)
    }
    return plan
  }
}

/** Spreads the host's nested rows into dotted columns, for the targets that look for those. */
export function flattened(node: Node, { rows, groups }: RowSet): ReadonlyArray<Row> {
  const wantsColumns = node.base.kind === "entity" || node.children.length > 0 || node.options.prefix !== undefined
  if (groups === undefined || !wantsColumns || rows[0] === undefined) return rows
  const sources = Object.keys(rows[0]).flatMap(
    (key): Array<readonly [string, string, string | undefined]> =>
      Object.hasOwn(groups, key)
        ? (groups[key] ?? []).map((inner) => [`${key}.${inner}`, key, inner])
        : [[key, key, undefined]]
  )
  return rows.map((row) => {
    const flat: Row = {}
    for (const [name, key, inner] of sources)
      flat[name] = inner === undefined ? row[key] : ((row[key] as Row | null)?.[inner] ?? null)
    return flat
  })
}
