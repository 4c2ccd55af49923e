import type { Syntax, Token } from "../base/sql-text.ts"
import { scan, spelling } from "./lexer.ts"

/** A token that is not a comment, with what a reader of clauses needs. */
export interface Term extends Token {
  /** A symbol or a possible keyword, in lower case. It is "" for a word that can only be a name, as in `t.from`. */
  readonly key: string
  /** Set for words, in lower case, and for quoted identifiers. */
  readonly name: string | undefined
  /** The number of brackets around it. A bracket is outside itself. */
  readonly depth: number
}

/** Inside a quote, its closing mark is written twice. */
export function unquoted(quoted: string): string {
  const mark = quoted.slice(-1)
  return quoted.slice(1, -1).replaceAll(mark + mark, mark)
}

export function termsOf(text: string, syntax: Syntax): ReadonlyArray<Term> {
  const terms: Array<Term> = []
  let depth = 0
  let previous = ""
  for (const token of scan(text, syntax)) {
    const { kind, start, end } = token
    if (kind === "comment") continue
    const spelled = spelling(text, token)
    const key = kind === "word" && (previous === "." || previous === "as") ? "" : spelled
    const quoted = kind === "quoted" ? unquoted(text.slice(start, end)) : undefined
    if (key === ")" || key === "]") depth--
    terms.push({ kind, start, end, key, name: kind === "word" ? spelled : quoted, depth })
    if (key === "(" || key === "[") depth++
    previous = key
  }
  return terms
}

export function splitAtCommas(terms: ReadonlyArray<Term>, depth: number): ReadonlyArray<ReadonlyArray<Term>> {
  const items: Array<Array<Term>> = [[]]
  for (const term of terms) {
    if (term.key === "," && term.depth === depth) items.push([])
    else items.at(-1)?.push(term)
  }
  return items
}

export const wordSet = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/))

const bodyStarts = wordSet("atomic select with insert replace update delete")

/** The index of the semicolon that ends the first statement, or the number of terms. */
export function statementEnd(terms: ReadonlyArray<Term>): number {
  // The body of a routine or a trigger, `begin ... end`, has semicolons of its own.
  let blocks = 0
  for (const [index, { key, depth }] of terms.entries()) {
    if (bodyStarts.has(key) && terms[index - 1]?.key === "begin" && terms[0]?.key === "create") blocks++
    else if (blocks > 0 && key === "case") blocks++
    else if (blocks > 0 && key === "end") blocks--
    else if (key === ";" && blocks === 0 && depth <= 0) return index
  }
  return terms.length
}

/** Whether anything but semicolons follows the first statement. */
export function hasSeveralStatements(terms: ReadonlyArray<Term>): boolean {
  return terms.slice(statementEnd(terms)).some((term) => term.key !== ";")
}
