import type { MappedColumn, MappedEntity } from "../../base/mapped.ts"
import type { Lookup, Predicate, Selection, Sort } from "../../base/selection.ts"
import { countAlias, isNumbered, matchAlias } from "../../base/selection.ts"
import type { Join, Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Reads } from "../../dialect.ts"
import { quote } from "../common/identifiers.ts"
import { allOf, conditionOf, frameOf, narrowing, type Phrases, selectList, type ValueTest } from "../common/select.ts"
import { amongKeys, bound, boundFor, keyColumns, listCell, listNumber, listTable, operand } from "./expressions.ts"
import { haveTheirTypes } from "./fingerprint.ts"

function numberedKeys({ slots, keys }: Lookup): Join {
  const list = keyColumns(slots, keys)
  const on = slots.map((slot, index) => `${operand(slot)} = ${list[index] && listCell(list[index], index)}`)
  return { required: true, source: listTable(list, true), on: raw(on.join(" and ")) }
}

export const phrases: Phrases = { amongKeys, numberedKeys, test, unless: (it) => sql`(${it}) is not true` }

export const condition = (predicate: Predicate): Template => conditionOf(predicate, phrases)

function selectRows(binding: MappedEntity, selection: Selection): Statement {
  const { lookup, columns, limitPerKey } = selection
  // A host's builder cannot select nothing.
  let list = columns === undefined ? frameOf(binding, phrases).columns : selectList(columns) || `1 as "${countAlias}"`
  if (lookup !== undefined && isNumbered(lookup)) list += `, ${listNumber}::int4 as "${matchAlias}"`
  if (limitPerKey !== undefined) list = `distinct on (${placeInKey(lookup as Lookup)}) ${list}`
  return select(binding, list, selection)
}

const selectCount = (binding: MappedEntity, where: Predicate | undefined): Statement =>
  select(binding, `count(*)::text as "${countAlias}"`, { where })

const selectAny = (binding: MappedEntity, where: Predicate | undefined): Statement =>
  select(binding, `1 as "${countAlias}"`, { where, limit: 1 })

function select(binding: MappedEntity, columns: string, selection: Selection): Statement {
  const { joins, conditions } = narrowing(binding, selection, phrases)
  const { lookup, where } = selection
  const unaltered = haveTheirTypes(new Set([...(lookup?.slots ?? []), ...comparedIn(where)]))
  if (unaltered !== undefined) conditions.push(raw(unaltered))
  return {
    kind: "select",
    table: binding.parts[0].source,
    columns,
    joins,
    where: allOf(conditions),
    tail: tailOf(binding, selection)
  }
}

function comparedIn(predicate: Predicate | undefined): ReadonlyArray<MappedColumn> {
  if (predicate === undefined || predicate.kind === "null" || predicate.kind === "notNull") return []
  if (predicate.kind === "indexed") return []
  if ("slot" in predicate) return [predicate.slot]
  return predicate.kind === "not" ? comparedIn(predicate.part) : predicate.parts.flatMap(comparedIn)
}

const lockEndings = { wait: "", fail: " nowait", skip: " skip locked" }

const matchedKey = (lookup: Lookup): string => (isNumbered(lookup) ? listNumber : lookup.slots.map(operand).join(", "))

const placeInKey = (lookup: Lookup): string => `${matchedKey(lookup)}, count(*) over "capped"`

/**
 * The capped window counts 1, 2, 3, 3, 3 for a limit of 3, and DISTINCT ON keeps the first row of each count. The usual
 * way, a subquery, would name the table where the host's schema and plugins do not reach it.
 */
function firstOfEachKey(lookup: Lookup, order: ReadonlyArray<Sort>, limit: number): Template {
  const ordered = sql`"ordered" as (partition by ${raw(matchedKey(lookup))} order by ${join(order.map(sortTerm), ", ")})`
  const capped = sql`"capped" as ("ordered" rows ${bound(String(limit - 1), "int8")} preceding)`
  return sql`window ${ordered}, ${capped} order by ${raw(placeInKey(lookup))}, row_number() over "ordered"`
}

function tailOf(binding: MappedEntity, selection: Selection): Template | undefined {
  const { lookup, order, limit, limitPerKey, offset, lock } = selection
  if (limitPerKey !== undefined) return firstOfEachKey(lookup as Lookup, order ?? [], limitPerKey)
  const clauses: Array<Template> = []
  if (order !== undefined && order.length > 0) clauses.push(sql`order by ${join(order.map(sortTerm), ", ")}`)
  if (limit !== undefined) clauses.push(sql`limit ${bound(String(limit), "int8")}`)
  if (offset !== undefined) clauses.push(sql`offset ${bound(String(offset), "int8")}`)
  if (lock !== undefined) {
    const tables = binding.parts.map(({ table }) => quote(table.name)).join(", ")
    clauses.push(raw(`for ${lock.mode} of ${tables}${lockEndings[lock.ifLocked]}`))
  }
  return clauses.length === 0 ? undefined : join(clauses, " ")
}

/** The value as the entity shows it. */
const shown = (slot: MappedColumn): Template =>
  slot.nullText === null
    ? raw(operand(slot))
    : sql`coalesce(${raw(operand(slot))}, ${boundFor(slot.column.type, slot.nullText)})`

const sortTerm = ({ slot, descending, nullsFirst }: Sort): Template =>
  sql`${shown(slot)}${raw(`${descending ? " desc" : ""}${nullsFirst === descending ? "" : nullsFirst ? " nulls first" : " nulls last"}`)}`

const symbols = { eq: "=", ne: "is distinct from", lt: "<", lte: "<=", gt: ">", gte: ">=" }

function test({ kind, slot, text }: ValueTest): Template {
  const { type } = slot.column
  if (kind !== "like" && kind !== "ilike") return sql`${shown(slot)} ${raw(symbols[kind])} ${boundFor(type, text)}`
  const cast = type.family === "text" && !type.isArray ? "" : "::text"
  return sql`${shown(slot)}${raw(`${cast} ${kind}`)} ${bound(text, type.name === "citext" && type.conversion === null ? type.cast : "text")}`
}

export const reads: Reads = {
  rows: selectRows,
  count: selectCount,
  any: selectAny,
  writeLock: { mode: "update", ifLocked: "wait" }
}
