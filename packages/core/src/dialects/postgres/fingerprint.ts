// A migration in another process announces nothing. So each write carries a condition that its table is still as the
// catalog described it, and a read one that the columns which it compares still have their types.

import * as Effect from "effect/Effect"
import type { TableInfo } from "../../base/catalog.ts"
import type { MappedColumn } from "../../base/mapped.ts"
import { raw } from "../../base/template.ts"
import type { Catalog } from "../../dialect.ts"
import { qualified } from "../common/identifiers.ts"
import { stringLiteral } from "./literals.ts"

/** What matters besides the columns and triggers. */
const contextOf = (oid: string): string =>
  `row_security_active(${oid}), has_table_privilege(${oid}, 'update'), has_table_privilege(${oid}, 'select'), current_setting('DateStyle'), current_setting('default_transaction_isolation')`

/**
 * The catalog's rows for the table's columns and triggers, each with a hash. Any change writes such a row, and so moves
 * `xmin`. An older snapshot sees that only in `xmax`. A foreign key counts as a trigger.
 */
const partsOf = (oid: string) => [
  {
    hash: "hashtext(concat(attnum, '/', xmin, '/', xmax))",
    rows: `pg_attribute where attrelid = ${oid} and attnum > 0`
  },
  { hash: "hashtext(concat(oid, '/', xmin))", rows: `pg_trigger where tgrelid = ${oid}` }
]

/** The relations that a view names, itself included. */
export const readBy = (view: string): string => `
  select p.refobjid from pg_rewrite r join pg_depend p on p.classid = 'pg_rewrite'::regclass and p.objid = r.oid
  where r.ev_class = ${view} and r.ev_type = '1' and p.refclassid = 'pg_class'::regclass`

/** For the table `c`, this gives `b.oids`: itself, its partitions and children, and what a view reads. */
export const bases = `lateral (
  with recursive under(oid) as (select c.oid union select x.oid from under, lateral (
    select inhrelid from pg_inherits where inhparent = under.oid union all ${readBy("under.oid")}) x(oid))
  select array_agg(oid) from under) b(oids)`

const columnTypes = "any(array(select atttypid from pg_attribute where attrelid = c.oid and attnum > 0))"

/** What else can explain a write that failed or missed a row. It is too slow to check in each write. */
const surroundings = `(select sum(hashtext(it)) from (
  select concat(oid, relrowsecurity, has_any_column_privilege(oid, 'select')) from pg_class where oid = any(b.oids)
  union all select concat(attnum, has_sequence_privilege(pg_get_serial_sequence(c.oid::regclass::text, attname), 'usage'))
    from pg_attribute where attrelid = c.oid and attidentity <> '' and not attisdropped
  union all select concat(oid, '/', xmin) from pg_trigger where tgrelid = any(b.oids)
  union all select concat(oid, '/', xmin) from pg_rewrite where ev_class = any(b.oids)
  union all select concat(oid, '/', xmin) from pg_policy where polrelid = any(b.oids)
  union all select concat(indexrelid, indisvalid) from pg_index where indrelid = c.oid and (indisunique or indisexclusion)
  union all select concat(oid, '/', xmin) from pg_type where oid = ${columnTypes}
  union all select concat(oid, '/', xmin) from pg_enum where enumtypid = ${columnTypes}) parts(it))`

const partLists = partsOf("c.oid").map(({ hash, rows }) => `array(select ${hash} from ${rows} order by 1)`)

/** For the table `c` and its `bases`. */
export const fingerprint = `concat_ws('|', c.oid, concat_ws('/', ${contextOf("c.oid")}), ${partLists.join(", ")}, ${surroundings})`

/** Conditions on the table's identity and context, on its columns, and on its triggers. */
type Checks = readonly [context: string, columns: string, triggers: string]

const checks = new WeakMap<TableInfo, Checks>()

/**
 * They only look for rows that the fingerprint lacks, which is far quicker to plan than the fingerprint itself. So they
 * overlook a dropped trigger, which can spoil no write.
 */
function checksOf(table: TableInfo): Checks {
  const known = checks.get(table)
  if (known !== undefined) return known
  const [id, context = "", ...lists] = table.fingerprint.split("|")
  const oid = `${Number(id)}::oid`
  const [columns = "", triggers = ""] = partsOf(oid).map(
    ({ hash, rows }, index) =>
      `not exists (select from ${rows} and ${hash} <> all(${stringLiteral(lists[index] ?? "{}")}::int4[]))`
  )
  const isSame = `${stringLiteral(qualified(table))}::regclass::oid = ${oid} and concat_ws('/', ${contextOf(oid)}) = ${stringLiteral(context)}`
  checks.set(table, [isSame, columns, triggers])
  return [isSame, columns, triggers]
}

/** A condition that the server tests once, before it touches a row. It fails where to write no row still fires a trigger. */
export function isUnchanged(table: TableInfo): string {
  const condition = checksOf(table).join(" and ")
  return table.hasStatementTriggers ? orFail(condition) : condition
}

/** The same for a statement that writes no value. */
export function hasNoNewObstacle(table: TableInfo): string {
  const [context, , triggers] = checksOf(table)
  return `${context} and ${triggers}`
}

/** Whether `isUnchanged` holds for a table that now has the `present` fingerprint. */
function passesChecks(known: string, present: string): boolean {
  const [before = [], now = []] = [known, present].map((text) => text.split("|"))
  const hashesIn = (list = ""): ReadonlyArray<string> => list.match(/-?\d+/g) ?? []
  const hasNothingNew = (at: number): boolean => {
    const old = hashesIn(before[at])
    return hashesIn(now[at]).every((hash) => old.includes(hash))
  }
  return before[0] === now[0] && before[1] === now[1] && hasNothingNew(2) && hasNothingNew(3)
}

const presentFingerprint = `select ${fingerprint} from pg_class c, ${bases}`.replace(/\s+/g, " ")

export const changeTo: Catalog["changeTo"] = (tables, send) => {
  const names = tables.map((table, index) => `(${index}, ${stringLiteral(qualified(table))})`)
  const text = `/* rowbound: catalog */ select (${presentFingerprint} where c.oid = to_regclass(w.name)) as answer from (values ${names.join(", ")}) w(position, name) order by position`
  return Effect.map(send({ kind: "raw", sql: raw(text) }), ({ rows }) => {
    const pairs = tables.map((table, index) => [table.fingerprint, String(rows[index]?.answer)] as const)
    if (pairs.every(([known, present]) => known === present)) return "none"
    return pairs.every((pair) => passesChecks(...pair)) ? "around" : "altered"
  })
}

/** The server quotes this in its error, in whatever language. */
export const alteredMark = "rowbound: the table was altered"

/** True, or else an error. Plain SQL has no other way to raise one than a cast that fails. */
export const orFail = (condition: string, mark = alteredMark): string =>
  `(case when ${condition} then '1' else '${mark}' end)::int = 1`

/** A value that is cast to one of these compares wrongly with a column that has since got another type. */
const comparedAlike: Readonly<Record<string, string>> = {
  text: "text,varchar",
  varchar: "text,varchar",
  ...Object.fromEntries(["bpchar", "float4", "float8", "date", "timestamp", "timestamptz"].map((name) => [name, name]))
}

/** An empty result could not show that the types have changed, so this fails. Undefined if nothing can go wrong. */
export function haveTheirTypes(slots: Iterable<MappedColumn>): string | undefined {
  const tests: Array<string> = []
  for (const { reference, column } of slots) {
    const { name, isArray, family } = column.type
    const types = isArray || family === "other" ? undefined : comparedAlike[name]
    // The CASE reduces a domain to its base type, and the planner the whole to a constant.
    if (types !== undefined)
      tests.push(`pg_typeof(case when false then ${reference} end) = any('{${types}}'::regtype[])`)
  }
  return tests.length === 0 ? undefined : orFail(tests.join(" and "))
}
