import type { MappedColumn, MappedEntity, MappedTable } from "../../base/mapped.ts"
import type { Lookup, Predicate, Selection, Sort } from "../../base/selection.ts"
import { countAlias, isNumbered, matchAlias } from "../../base/selection.ts"
import type { Join, Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Reads } from "../../dialect.ts"
import { amongKeys, bound, boundFor, keyColumns, listCell, listNumber, listTable, operand } from "./expressions.ts"
import { haveTheirTypes } from "./fingerprint.ts"
import { quote } from "./literals.ts"

export const selectList = (slots: ReadonlyArray<MappedColumn>): string =>
  slots.map((slot) => `${slot.selection} as "${slot.alias}"`).join(", ")

const equalSlots = (left: ReadonlyArray<MappedColumn>, right: ReadonlyArray<MappedColumn>): Template =>
  raw(left.map((slot, index) => `${slot.reference} = ${right[index]?.reference}`).join(" and "))

interface Frame {
  readonly columns: string
  readonly joins: ReadonlyArray<Join>
  readonly scope: ReadonlyArray<Template>
}

const frames = new WeakMap<MappedEntity, Frame>()

/** The condition that leaves out the rows of other subclasses. */
export const scopeOf = (binding: MappedEntity): ReadonlyArray<Template> => frameOf(binding).scope

function frameOf(binding: MappedEntity): Frame {
  let frame = frames.get(binding)
  if (frame === undefined) {
    const parts = binding.members.flatMap((member) => member.parts)
    const joined = new Map<string, MappedTable>(parts.map((part) => [part.table.id, part]))
    joined.delete(binding.parts[0].table.id)
    const tags = binding.members.flatMap(({ tag }) => (tag === undefined ? [] : [[tag]]))
    frame = {
      columns: selectList([...new Set(parts.flatMap((part) => part.slots))]),
      joins: [...joined.values()].map((part) => ({
        required: binding.parts.some(({ table }) => table.id === part.table.id),
        source: part.source,
        on: equalSlots(part.key, binding.key)
      })),
      scope: binding.parent && binding.discriminator ? [amongKeys([binding.discriminator], tags)] : []
    }
    frames.set(binding, frame)
  }
  return frame
}

function selectRows(binding: MappedEntity, selection: Selection): Statement {
  const { lookup, columns, limitPerKey } = selection
  // A host's builder cannot select nothing.
  let list = columns === undefined ? frameOf(binding).columns : selectList(columns) || `1 as "${countAlias}"`
  if (lookup !== undefined && isNumbered(lookup)) list += `, ${listNumber}::int4 as "${matchAlias}"`
  if (limitPerKey !== undefined) list = `distinct on (${placeInKey(lookup as Lookup)}) ${list}`
  return select(binding, list, selection)
}

const selectCount = (binding: MappedEntity, where: Predicate | undefined): Statement =>
  select(binding, `count(*)::text as "${countAlias}"`, { where })

const selectAny = (binding: MappedEntity, where: Predicate | undefined): Statement =>
  select(binding, `1 as "${countAlias}"`, { where, limit: 1 })

function select(binding: MappedEntity, columns: string, selection: Selection): Statement {
  const frame = frameOf(binding)
  const joins = [...frame.joins]
  const conditions = [...frame.scope]
  const { lookup, where } = selection
  if (lookup?.through !== undefined) {
    conditions.push(...scopeOf(lookup.through.link))
    joins.push({
      required: true,
      source: lookup.through.link.parts[0].source,
      on: equalSlots(lookup.through.to, binding.key)
    })
  }
  if (lookup !== undefined && isNumbered(lookup)) {
    const list = keyColumns(lookup.slots, lookup.keys)
    const on = lookup.slots.map((slot, index) => `${operand(slot)} = ${list[index] && listCell(list[index], index)}`)
    joins.push({ required: true, source: listTable(list, true), on: raw(on.join(" and ")) })
  } else if (lookup !== undefined) {
    conditions.push(amongKeys(lookup.slots, lookup.keys))
  }
  if (where !== undefined) conditions.push(condition(where))
  const unaltered = haveTheirTypes(new Set([...(lookup?.slots ?? []), ...comparedIn(where)]))
  if (unaltered !== undefined) conditions.push(raw(unaltered))
  return {
    kind: "select",
    table: binding.parts[0].source,
    columns,
    joins,
    where: conditions.length < 2 ? conditions[0] : join(conditions, " and "),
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

export function condition(predicate: Predicate): Template {
  switch (predicate.kind) {
    case "and":
    case "or":
      if (predicate.parts.length === 0) return raw(String(predicate.kind === "and"))
      if (predicate.parts.length === 1) return condition(predicate.parts[0] as Predicate)
      return sql`(${join(predicate.parts.map(condition), ` ${predicate.kind} `)})`
    case "not":
      return sql`(${condition(predicate.part)}) is not true`
    case "null":
      return raw(`${predicate.slot.reference} is null`)
    case "notNull":
      return raw(`${predicate.slot.reference} is not null`)
    case "indexed":
      return raw(`(${predicate.index.partial})`)
    case "in":
      return amongKeys(
        [predicate.slot],
        predicate.texts.map((text) => [text])
      )
    case "like":
    case "ilike": {
      const { type } = predicate.slot.column
      const cast = type.family === "text" && !type.isArray ? "" : "::text"
      return sql`${shown(predicate.slot)}${raw(`${cast} ${predicate.kind}`)} ${bound(predicate.text, type.name === "citext" && type.conversion === null ? type.cast : "text")}`
    }
    default: {
      const { slot, kind, text } = predicate
      return sql`${shown(slot)} ${raw(symbols[kind])} ${boundFor(slot.column.type, text)}`
    }
  }
}

export const reads: Reads = {
  rows: selectRows,
  count: selectCount,
  any: selectAny,
  writeLock: { mode: "update", ifLocked: "wait" }
}
