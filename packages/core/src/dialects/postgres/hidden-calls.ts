// A select that names no function can still call one: through a view, a policy, an operator, a cast, or a function that
// is spelt like a built-in one or like a field. Only a volatile function can write, so the catalog tells where to beware.

import type { HostTraits } from "../../base/catalog.ts"

/** With more names than this, the search ends, and no query is trusted. */
const most = 200

// Objects with an oid below 16384 come with the server.
const volatileFunctions = `select 'pg_proc'::regclass::oid, oid from pg_proc
  where oid >= 16384 and provolatile = 'v' and prorettype <> 'trigger'::regtype`

const users = `select case when d.classid in ('pg_rewrite'::regclass, 'pg_policy'::regclass) then 'pg_class'::regclass::oid else d.classid end,
    case d.classid when 'pg_rewrite'::regclass then (select ev_class from pg_rewrite where oid = d.objid)
      when 'pg_policy'::regclass then (select polrelid from pg_policy where oid = d.objid) else d.objid end
  from doubted, lateral (select classid, objid from pg_depend where refclassid = doubted.kind and refobjid = doubted.id offset 0) d
  where d.classid in ('pg_rewrite'::regclass, 'pg_policy'::regclass, 'pg_proc'::regclass, 'pg_operator'::regclass, 'pg_cast'::regclass)`

/** Operators and casts have no name to look for. */
const nameOf = `case kind when 'pg_class'::regclass then (select relname::text from pg_class where oid = id)
  when 'pg_proc'::regclass then (select proname::text from pg_proc p where oid = id and (
    (select typtype from pg_type where oid = p.proargtypes[0]) = 'c' or (select min(oid) from pg_proc where proname = p.proname) < 16384))
  else '' end`

/** An expression. The leading word keeps plugins from parsing it as JSON. */
export const hidingCalls: string = `'json' || (with recursive doubted(kind, id) as (${volatileFunctions} union ${users})
  select coalesce(json_agg(name), '[]') from (
    select name from (select ${nameOf} as name from doubted offset 0) n where name is not null limit ${most}) n)::text`.replace(
  /\s+/g,
  " "
)

export function hidingCallsFrom(answer: unknown): HostTraits["hidingCalls"] {
  const names: ReadonlyArray<string> = JSON.parse(String(answer).slice("json".length))
  return names.length >= most || names.includes("") ? "all" : [...new Set(names)]
}
