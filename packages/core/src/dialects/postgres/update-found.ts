import * as Effect from "effect/Effect"
import type { MatchedWrite } from "../../base/batch.ts"
import type { MappedColumn } from "../../base/mapped.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import type { Row } from "../../base/values.ts"
import type { Writes } from "../../dialect.ts"
import { qualified, quote } from "../common/identifiers.ts"
import { selectList } from "../common/select.ts"
import { raised } from "./computations.ts"
import { amongKeys, bound, boundFor } from "./expressions.ts"
import { haveTheirTypes, isUnchanged } from "./fingerprint.ts"
import { condition } from "./select.ts"

/** After a migration the statement must still parse, so that its fingerprint can keep it from writing. */
const asKnown = ({ reference, column }: MappedColumn): string => `${reference}::${column.type.cast}`

/** Core compares the text that it would write for the stored value with the new one. This is the same test. */
function differs({ slot, text, form }: MatchedWrite["values"][number]): Template | undefined {
  const { reference } = slot
  const { type } = slot.column
  if (type.conversion !== null) return undefined
  // JSON's null is read as null too.
  if (text === null)
    return raw(type.family === "json" ? `${reference}::text !~ '^[[:space:]]*null'` : `num_nulls(${reference}) = 0`)
  if (type.isArray) return undefined
  const from = (stored: string, value: Template): Template => sql`${raw(stored)} is distinct from ${value}`
  const isNumber = type.family === "numeric" && (form.kind === "number" || form.kind === "bigint")
  if (isNumber || type.name === "jsonb" || type.family === "bytes") return from(asKnown(slot), boundFor(type, text))
  if (form.kind === "date")
    return from(
      type.family === "date" ? asKnown(slot) : `date_trunc('milliseconds', ${asKnown(slot)})`,
      boundFor(type, text)
    )
  const isPrintedAlike = type.labels !== null || printedAlike.includes(type.name)
  return isPrintedAlike ? from(`${reference}::text collate "C"`, bound(text, "text")) : undefined
}

const printedAlike = ["text", "varchar", "citext", "numeric", "uuid", "int2", "int4", "int8", "bool"]

const [found, written] = ['"rowbound found"', '"rowbound written"']

function statementOf(write: MatchedWrite, tests: ReadonlyArray<Template>): Template {
  const { part, slots, key, where, onlyIf, values, stamp, raise } = write
  const table = raw(qualified(part.table))
  const flagOf = (index: number): string => `${found}."d#${index}"`
  const selected = [
    raw(selectList(part.slots)),
    raw('ctid as "place"'),
    ...tests.map((test, index) => sql`${test} as ${raw(`"d#${index}"`)}`)
  ]
  const unaltered = haveTheirTypes(slots)
  const matches = [
    amongKeys(slots, [key]),
    ...(where ? [condition(where)] : []),
    ...(unaltered ? [raw(unaltered)] : [])
  ]
  const version = raise && raised(raise)
  const set = [
    ...values.map(({ slot, text }, index) => {
      const { column } = slot
      const value = boundFor(column.type, text, column.type.cast)
      return sql`${raw(`${quote(column.name)} = case when ${flagOf(index)}`)} then ${value} else ${raw(asKnown(slot))} end`
    }),
    ...(stamp ? [sql`${raw(quote(stamp.slot.column.name))} = ${boundFor(stamp.slot.column.type, stamp.text)}`] : []),
    ...(raise && version ? [sql`${raw(quote(raise.slot.column.name))} = ${version}`] : [])
  ]
  const conditions = [
    // If the lock had to wait for a rival, the update cannot see the row that was found, and leaves it to another statement.
    raw(`${quote(part.table.name)}.ctid = (select "place" from ${found})`),
    raw(`(${tests.map((_, index) => flagOf(index)).join(" or ")})`),
    ...(onlyIf ? [condition(onlyIf)] : []),
    raw(isUnchanged(part.table))
  ]
  const both = part.slots.map(({ alias }) => `${found}."${alias}", ${written}."${alias}" as "w${alias}"`)
  const finding = sql`select ${join(selected, ", ")} from ${table} where ${join(matches, " and ")} for update`
  const writing = sql`update ${table} set ${join(set, ", ")} from ${raw(found)} where ${join(conditions, " and ")} returning ${raw(selectList(part.slots))}`
  return sql`with ${raw(found)} as (${finding}), ${raw(written)} as (${writing}) ${raw(`select ${both.join(", ")} from ${found} left join ${written} on true`)}`
}

export const updateFound: Writes["updateFound"] = (write, send) => {
  const tests = write.values.map(differs)
  if (!tests.every((test) => test !== undefined)) return undefined
  const { slots, key } = write.part
  return Effect.map(send({ kind: "raw", sql: statementOf(write, tests) }), ({ rows: [row] }) => {
    if (row === undefined || row[`w${key[0]?.alias}`] === null) return row === undefined ? [] : [row]
    return [row, Object.fromEntries(slots.map(({ alias }) => [alias, row[`w${alias}`]])) as Row]
  })
}
