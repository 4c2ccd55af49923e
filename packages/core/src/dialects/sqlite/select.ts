import { ValidationError } from "../../base/errors.ts"
import type { MappedColumn, MappedEntity } from "../../base/mapped.ts"
import type { Lookup, Predicate, Selection, Sort } from "../../base/selection.ts"
import { countAlias, isNumbered, matchAlias } from "../../base/selection.ts"
import type { Join, Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Reads } from "../../dialect.ts"
import { allOf, frameOf, narrowing, type Phrases, selectList, type ValueTest } from "../common/select.ts"
import { boundCell, boundFor } from "./cells.ts"
import { amongKeys, ListTable, rowNumber } from "./lists.ts"
import { isSpeltNumber } from "./types.ts"

/** The value as the entity shows it. */
function shown({ reference, nullText, column: { type } }: MappedColumn): Template {
  if (nullText === null) return raw(reference)
  const collation = type.looseCollation === null ? "" : ` collate ${type.looseCollation}`
  return sql`coalesce(${raw(reference)}, ${boundFor(type, nullText)})${raw(collation)}`
}

/** SQLite's LIKE ignores the case of ASCII letters and of no others, and a pragma can change that. GLOB is exact. */
function globOf(pattern: string, ignoresCase: boolean): string {
  return pattern.replace(/\\(.)|./gsu, (whole: string, escaped: string | undefined) => {
    if (whole === "%" || whole === "_") return whole === "%" ? "*" : "?"
    const character = escaped ?? whole
    const spellings = ignoresCase ? [character, character.toLowerCase(), character.toUpperCase()] : [character]
    const choices = [...new Set(spellings)].filter((it) => [...it].length === 1)
    return choices.length > 1 || "*?[".includes(character) ? `[${choices.join("")}]` : character
  })
}

const symbols = { eq: "=", ne: "is not", lt: "<", lte: "<=", gt: ">", gte: ">=" }

function test({ kind, slot, text }: ValueTest): Template {
  if (kind === "like" || kind === "ilike") return sql`${shown(slot)} glob ${globOf(text, kind === "ilike")}`
  if (kind !== "eq" && kind !== "ne") checkOrdered(slot)
  return sql`${shown(slot)} ${raw(symbols[kind])} ${boundFor(slot.column.type, text)}`
}

/** Keys are exempt: any order of them will do to keep rows apart. */
const keyColumns = new WeakSet<MappedColumn>()

function checkOrdered(slot: MappedColumn): void {
  const { name, type } = slot.column
  if (!isSpeltNumber(type) || keyColumns.has(slot)) return
  throw new ValidationError({
    column: name,
    message: `SQLite compares the ${type.declared} column "${name}" letter by letter, so 10 would come before 9. Write the query in SQL, with a cast.`
  })
}

function numberedKeys({ slots, keys }: Lookup): Join {
  const list = new ListTable()
  const on = raw(list.matching(slots, keys))
  return { required: true, source: list.source(keys.length), on }
}

// SQLite takes the word `true` for a column, if there is one of that name.
export const phrases: Phrases = { amongKeys, numberedKeys, test, unless: (it) => sql`(${it}) is not 1` }

function sortTerm({ slot, descending, nullsFirst }: Sort): Template {
  checkOrdered(slot)
  // SQLite takes NULL for the least value.
  const nulls = slot.column.nullable && nullsFirst === descending ? (nullsFirst ? " nulls first" : " nulls last") : ""
  return sql`${shown(slot)}${raw(`${descending ? " desc" : ""}${nulls}`)}`
}

const boundCount = (count: number): Template => boundCell({ kind: "integer", text: String(count) })

function tailOf({ order = [], limit, offset }: Selection): Template | undefined {
  const clauses = order.length === 0 ? [] : [sql`order by ${join(order.map(sortTerm), ", ")}`]
  if (limit !== undefined || offset !== undefined) clauses.push(sql`limit ${boundCount(limit ?? -1)}`)
  if (offset !== undefined) clauses.push(sql`offset ${boundCount(offset)}`)
  return clauses.length === 0 ? undefined : join(clauses, " ")
}

function select(binding: MappedEntity, columns: string, selection: Selection): Statement & { readonly kind: "select" } {
  for (const slot of binding.key) if (isSpeltNumber(slot.column.type)) keyColumns.add(slot)
  const { joins, conditions } = narrowing(binding, selection, phrases)
  const table = binding.parts[0].source
  return { kind: "select", table, columns, joins, where: allOf(conditions), tail: tailOf(selection) }
}

/** Only an outer query can filter on a window. The limit is joined, because that query's own text can bind nothing. */
function firstOfEachKey(binding: MappedEntity, columns: string, selection: Selection, most: number): Statement {
  const { order = [] } = selection
  const lookup = selection.lookup as Lookup
  const places = `row_number() over "ordered" as "place", "rowbound limit"."rowbound most" as "most"`
  const inner = select(binding, `${columns}, ${places}`, { ...selection, order: undefined })
  const limit = sql`(select ${boundCount(most)} as "rowbound most") as "rowbound limit"`
  const key = isNumbered(lookup) ? rowNumber : lookup.slots.map(({ reference }) => reference).join(", ")
  return {
    ...inner,
    joins: [...inner.joins, { required: true, source: limit, on: raw("1") }],
    tail: sql`window "ordered" as (partition by ${raw(key)} order by ${join(order.map(sortTerm), ", ")})`,
    around: ["select * from (", ') where "place" <= "most" order by "place"']
  }
}

function selectRows(binding: MappedEntity, selection: Selection): Statement {
  const { lookup, columns, limitPerKey, lock } = selection
  if (lock !== undefined) {
    throw new ValidationError({
      field: "lock",
      message:
        'SQLite has no row locks. Give the unit isolation: "serializable", which locks the database from its first read.'
    })
  }
  // A host's builder cannot select nothing.
  let list = columns === undefined ? frameOf(binding, phrases).columns : selectList(columns) || `1 as "${countAlias}"`
  if (lookup !== undefined && isNumbered(lookup)) list += `, ${rowNumber} as "${matchAlias}"`
  return limitPerKey === undefined
    ? select(binding, list, selection)
    : firstOfEachKey(binding, list, selection, limitPerKey)
}

export const reads: Reads = {
  rows: selectRows,
  count: (binding, where: Predicate | undefined) => select(binding, `count(*) as "${countAlias}"`, { where }),
  any: (binding, where) => select(binding, `1 as "${countAlias}"`, { where, limit: 1 }),
  writeLock: undefined
}
