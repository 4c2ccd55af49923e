import { isPlainObject } from "../base/values.ts"
import { Fragment } from "./fragment.ts"
import type { SqlArguments } from "./parameter-names.ts"

/**
 * SQL text with its own `:name` or `$1` parameters. The text is trusted: pass values as parameters.
 *
 * @example
 * const recent = Sql.of("published > :since", { since: new Date(0) })
 */
export function of<Text extends string>(text: Text, ...params: SqlArguments<Text>): Fragment
export function of(text: string, params?: object): Fragment {
  return new Fragment({ kind: "text", text, params: copyOf(params) })
}

/** The fragments with `separator`, which is trusted SQL, between them. Empty fragments are left out. */
export function join(fragments: ReadonlyArray<Fragment>, separator = ", "): Fragment {
  return new Fragment({ kind: "join", fragments: [...fragments], separator })
}

/** A quoted name. `Sql.identifier("shop", "book")` is `"shop"."book"`. */
export function identifier(...names: readonly [string, ...ReadonlyArray<string>]): Fragment {
  return new Fragment({ kind: "identifier", names })
}

/**
 * A value with an SQL type, for places where the server cannot infer one. A length or precision in the type is
 * ignored, so the value is never cut or rounded to fit it.
 */
export function typed(value: unknown, sqlType: string): Fragment {
  return new Fragment({ kind: "typed", value: copyOf(value), sqlType })
}

/** A value as JSON. Without it, an array is an SQL array, a string is taken as it is, and `null` is SQL NULL. */
export function json(value: unknown): Fragment {
  return new Fragment({ kind: "json", value: copyOf(value) })
}

/** No SQL at all, for an optional clause. */
export const empty: Fragment = /* @__PURE__ */ join([])

// A caller may fill one object again and again while building fragments in a loop.
function copyOf<A>(value: A): A
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.slice()
  return isPlainObject(value) ? { ...value } : value
}
