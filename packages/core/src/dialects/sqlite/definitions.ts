// What the pragmas leave out, and only the SQL of a table, an index or a trigger tells.

import type { WriteKind } from "../../base/catalog.ts"
import { splitAtCommas, type Term, termsOf, unquoted, wordSet } from "../../sql/lexer-terms.ts"
import { syntax } from "./syntax.ts"
import { foldedName } from "./types.ts"

/** SQLite takes a string for a name, too. */
function nameAt(text: string, term: Term | undefined): string | undefined {
  if (term === undefined || !["word", "quoted", "string"].includes(term.kind)) return undefined
  const written = text.slice(term.start, term.end)
  return term.kind === "word" ? written : unquoted(written)
}

const foldedNames = (text: string, terms: ReadonlyArray<Term>): Array<string> =>
  terms.flatMap((term) => (term.name === undefined ? [] : foldedName(nameAt(text, term) ?? "")))

/** All names in a definition, folded. */
export const namesIn = (text: string): ReadonlySet<string> => new Set(foldedNames(text, termsOf(text, syntax)))

const follows = (terms: ReadonlyArray<Term>, index: number, ...keys: ReadonlyArray<string>): boolean =>
  keys.every((key, offset) => terms[index + offset]?.key === key)

export interface TableDefinition {
  /** By folded column name. */
  readonly collations: ReadonlyMap<string, string>
  /** In the order in which they are declared. */
  readonly foreignKeys: ReadonlyArray<{ readonly name: string | undefined; readonly deferred: boolean }>
  /** What its constraints do in place of failing: "ignore", "replace" and so on. */
  readonly conflictActions: ReadonlySet<string>
}

const constraintStarts = wordSet("constraint primary unique check foreign")

export function tableDefinition(text: string): TableDefinition {
  const collations = new Map<string, string>()
  const foreignKeys: Array<{ name: string | undefined; deferred: boolean }> = []
  const conflictActions = new Set<string>()
  const inside = termsOf(text, syntax).filter(({ depth }) => depth === 1)
  for (const item of splitAtCommas(inside, 1)) {
    const column = constraintStarts.has(item[0]?.key ?? "") ? undefined : nameAt(text, item[0])
    let name: string | undefined
    item.forEach(({ key }, index) => {
      const next = nameAt(text, item[index + 1])
      const last = foreignKeys.at(-1)
      if (key === "collate" && column !== undefined) collations.set(foldedName(column), foldedName(next ?? ""))
      if (key === "constraint" && ["foreign", "references"].includes(item[index + 2]?.key ?? "")) name = next
      if (follows(item, index, "on", "conflict")) conflictActions.add(item[index + 2]?.key ?? "")
      if (key === "references") {
        foreignKeys.push({ name, deferred: false })
        name = undefined
      }
      if (last !== undefined && follows(item, index, "deferrable", "initially", "deferred"))
        last.deferred = item[index - 1]?.key !== "not"
    })
  }
  return { collations, foreignKeys, conflictActions }
}

export interface IndexDefinition {
  /** Folded, and with any words that name no column. */
  readonly names: ReadonlyArray<string>
  readonly condition: string | undefined
  readonly conditionNames: ReadonlyArray<string>
}

export function indexDefinition(text: string): IndexDefinition {
  const terms = termsOf(text, syntax)
  const where = terms.findIndex(({ key, depth }) => key === "where" && depth === 0)
  const [head, condition] = where < 0 ? [terms, []] : [terms.slice(0, where), terms.slice(where + 1)]
  return {
    names: foldedNames(
      text,
      head.filter(({ depth }) => depth > 0)
    ),
    condition: where < 0 ? undefined : text.slice(condition[0]?.start, condition.at(-1)?.end),
    conditionNames: foldedNames(text, condition)
  }
}

export interface TriggerDefinition {
  readonly timing: "before" | "after" | "instead"
  readonly kind: WriteKind
  /** The folded names after `update of`. */
  readonly watched: ReadonlyArray<string>
}

export function triggerDefinition(text: string): TriggerDefinition {
  const terms = termsOf(text, syntax)
  const event = terms.findIndex(({ key }) => key === "insert" || key === "update" || key === "delete")
  const before = terms[event - 1]?.key
  const on = terms.findIndex(({ key }, index) => index > event && key === "on")
  return {
    timing: before === "of" ? "instead" : before === "after" ? "after" : "before",
    kind: terms[event]?.key as WriteKind,
    watched: foldedNames(text, terms.slice(event + 2, on))
  }
}

const constants = wordSet("null true false current_time current_date current_timestamp")

/** A column's default as an expression. SQLite takes a lone name there for a string. */
export function defaultExpression(text: string): string {
  const [first, second] = termsOf(text, syntax)
  const isName = second === undefined && first?.name !== undefined && !constants.has(first.key)
  return isName ? `'${nameAt(text, first)?.replaceAll("'", "''")}'` : `(${text}\n)`
}
