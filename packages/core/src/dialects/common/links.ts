import type { LinkRemoval } from "../../base/batch.ts"
import type { KeyTexts, MappedColumn, MappedEntity } from "../../base/mapped.ts"
import type { Statement } from "../../base/statement.ts"
import { join, raw, sql, type Template } from "../../base/template.ts"
import { conditionOf, frameOf, type Phrases } from "./select.ts"

/** The condition that a row has none of the keys. */
export type Unlisted = (slots: ReadonlyArray<MappedColumn>, keys: ReadonlyArray<KeyTexts>) => Template

/** The condition for the rows that a removal means. */
export function linksIn(
  link: MappedEntity,
  { from, to, pairs, cleared, kept, spared, where }: LinkRemoval,
  phrases: Phrases,
  unlisted: Unlisted = (slots, keys) => phrases.unless(phrases.amongKeys(slots, keys))
): Template {
  const { amongKeys } = phrases
  const both = [...from, ...to]
  const cases = pairs.length === 0 ? [] : [amongKeys(both, pairs)]
  if (cleared.length > 0)
    cases.push(join([amongKeys(from, cleared), ...(kept.length === 0 ? [] : [unlisted(both, kept)])], " and "))
  return join(
    [
      ...frameOf(link, phrases).scope,
      ...(where === undefined ? [] : [conditionOf(where, phrases)]),
      sql`(${join(cases, " or ")})`,
      ...spared.map(({ slots, keys }) => phrases.unless(amongKeys(slots, keys)))
    ],
    " and "
  )
}

export const anyLink = (link: MappedEntity, where: Template): Statement => ({
  kind: "select",
  table: link.parts[0].source,
  columns: '1 as "n"',
  joins: [],
  where,
  tail: raw("limit 1")
})
