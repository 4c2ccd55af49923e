// The parts of a select that every database spells alike.

import { chunksOf } from "effect/Array"
import type { KeyTexts, MappedColumn, MappedEntity, MappedTable } from "../../base/mapped.ts"
import type { Lookup, Predicate, Selection } from "../../base/selection.ts"
import { isNumbered } from "../../base/selection.ts"
import type { Join } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"

/** A test of a column against one value. */
export type ValueTest = Extract<Predicate, { readonly text: string }>

/** The parts that differ. */
export interface Phrases {
  amongKeys(slots: ReadonlyArray<MappedColumn>, keys: ReadonlyArray<KeyTexts>): Template
  /** Joins the keys, each with its number. */
  numberedKeys(lookup: Lookup): Join
  test(predicate: ValueTest): Template
  /** Holds where the condition is false or NULL. */
  unless(condition: Template): Template
}

export const selectList = (slots: ReadonlyArray<MappedColumn>): string =>
  slots.map((slot) => `${slot.selection} as "${slot.alias}"`).join(", ")

const equalSlots = (left: ReadonlyArray<MappedColumn>, right: ReadonlyArray<MappedColumn>): Template =>
  raw(left.map((slot, index) => `${slot.reference} = ${right[index]?.reference}`).join(" and "))

interface Frame {
  readonly columns: string
  readonly joins: ReadonlyArray<Join>
  /** The condition that leaves out the rows of other subclasses. */
  readonly scope: ReadonlyArray<Template>
}

const frames = new WeakMap<MappedEntity, Frame>()

export function frameOf(binding: MappedEntity, { amongKeys }: Phrases): Frame {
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

/** What a selection joins, and what its rows must meet. */
export function narrowing(
  binding: MappedEntity,
  { lookup, where }: Selection,
  phrases: Phrases
): { readonly joins: Array<Join>; readonly conditions: Array<Template> } {
  const frame = frameOf(binding, phrases)
  const joins = [...frame.joins]
  const conditions = [...frame.scope]
  if (lookup?.through !== undefined) {
    const { link, to } = lookup.through
    conditions.push(...frameOf(link, phrases).scope)
    joins.push({ required: true, source: link.parts[0].source, on: equalSlots(to, binding.key) })
  }
  if (lookup !== undefined && isNumbered(lookup)) joins.push(phrases.numberedKeys(lookup))
  else if (lookup !== undefined) conditions.push(phrases.amongKeys(lookup.slots, lookup.keys))
  if (where !== undefined) conditions.push(conditionOf(where, phrases))
  return { joins, conditions }
}

export const allOf = (conditions: ReadonlyArray<Template>): Template | undefined =>
  conditions.length < 2 ? conditions[0] : join(conditions, " and ")

/** SQLite refuses an expression that is 1,000 deep, as a plain chain of that many terms is. */
const longestChain = 64

function chained(parts: ReadonlyArray<Template>, operator: string): Template {
  if (parts.length === 1) return parts[0] as Template
  if (parts.length <= longestChain) return sql`(${join(parts, operator)})`
  return chained(
    chunksOf(parts, longestChain).map((chunk) => chained(chunk, operator)),
    operator
  )
}

export function conditionOf(predicate: Predicate, phrases: Phrases): Template {
  switch (predicate.kind) {
    case "and":
    case "or":
      if (predicate.parts.length === 0) return raw(predicate.kind === "and" ? "1 = 1" : "1 = 0")
      return chained(
        predicate.parts.map((part) => conditionOf(part, phrases)),
        ` ${predicate.kind} `
      )
    case "not":
      return phrases.unless(conditionOf(predicate.part, phrases))
    case "null":
      return raw(`${predicate.slot.reference} is null`)
    case "notNull":
      return raw(`${predicate.slot.reference} is not null`)
    case "indexed":
      return raw(`(${predicate.index.partial})`)
    case "in":
      return phrases.amongKeys(
        [predicate.slot],
        predicate.texts.map((text) => [text])
      )
    default:
      return phrases.test(predicate)
  }
}
