// A select that names no function can still write or lock: through a view, a policy, an operator, a cast, or a function
// that is spelt like a built-in one, a keyword or a field. The catalog tells which names to beware of.

import type { HostTraits } from "../../base/catalog.ts"

/** With this many names, no query is trusted. */
const most = 1_000

// Objects with an oid below 16384 come with the server.
const relations = "select relname::text from pg_class where oid >= 16384 and (relkind = 'v' or relrowsecurity)"

/** A stable function cannot write, but one in SQL or a procedural language can call another that does. */
const mayWrite = `p.oid >= 16384 and (p.provolatile = 'v'
  or p.provolatile = 's' and p.prolang not in (select oid from pg_language where lanname in ('c', 'internal')))`

const functions = `select proname::text from pg_proc p where ${mayWrite} and (
  (select typtype from pg_type where oid = p.proargtypes[0]) = 'c'
  or (select oid from pg_proc where proname = p.proname and pronamespace = 'pg_catalog'::regnamespace limit 1) is not null
  or proname::text in (select word from pg_get_keywords()))`

/** These have no name to look for. */
const operators = `select '' from (select oprcode::oid from pg_operator where oid >= 16384
  union all select castfunc from pg_cast where oid >= 16384) o(code) where (select ${mayWrite} from pg_proc p where oid = o.code)`

/** An expression. The leading word keeps plugins from parsing it as JSON. */
export const hidingCalls: string =
  `'json' || (select coalesce(json_agg(name), '[]') from (${relations} union ${functions} union ${operators} limit ${most}) n(name))::text`.replace(
    /\s+/g,
    " "
  )

export function hidingCallsFrom(answer: unknown): HostTraits["hidingCalls"] {
  const names: ReadonlyArray<string> = JSON.parse(String(answer).slice("json".length))
  return names.length >= most || names.includes("") ? "all" : new Set(names)
}
