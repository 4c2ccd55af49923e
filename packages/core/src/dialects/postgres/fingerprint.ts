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
  `row_security_active(${oid}), has_table_privilege(${oid}, 'update'), current_setting('DateStyle'), current_setting('default_transaction_isolation')`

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

/** For the table with this oid. */
export function fingerprintOf(oid: string): string {
  const lists = partsOf(oid).map(({ hash, rows }) => `array(select ${hash} from ${rows} order by 1)`)
  return `concat_ws('|', ${oid}::oid, concat_ws('/', ${contextOf(`${oid}::oid`)}), ${lists.join(", ")})`
}

const conditions = new WeakMap<TableInfo, string>()

/**
 * A condition that the server tests once, before it touches a row. It only looks for rows that the fingerprint lacks, which
 * is far quicker to plan than the fingerprint itself. So it overlooks a dropped trigger, which can spoil no write.
 */
export function isUnchanged(table: TableInfo): string {
  const known = conditions.get(table)
  if (known !== undefined) return known
  const [id, context = "", ...lists] = table.fingerprint.split("|")
  const oid = `${Number(id)}::oid`
  const condition = [
    `${stringLiteral(qualified(table))}::regclass::oid = ${oid}`,
    `concat_ws('/', ${contextOf(oid)}) = ${stringLiteral(context)}`,
    ...partsOf(oid).map(
      ({ hash, rows }, index) =>
        `not exists (select from ${rows} and ${hash} <> all(${stringLiteral(lists[index] ?? "{}")}::int4[]))`
    )
  ].join(" and ")
  conditions.set(table, condition)
  return condition
}

export const isCurrent: Catalog["isCurrent"] = (tables, send) => {
  const tests = tables.map(
    (table) =>
      `${fingerprintOf(`to_regclass(${stringLiteral(qualified(table))})`)} = ${stringLiteral(table.fingerprint)}`
  )
  const text = `/* rowbound: catalog */ select case when ${tests.join(" and ")} then 'yes' end as answer`
  return Effect.map(send({ kind: "raw", sql: raw(text) }), ({ rows }) => rows[0]?.answer === "yes")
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
