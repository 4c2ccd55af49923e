import type { ParsedText, Placeholder, Syntax } from "../base/sql-text.ts"
import { defaultSyntax } from "./default-syntax.ts"
import { scan, spelling } from "./lexer.ts"
import { memoByText } from "./lexer-memo.ts"
import { hasSeveralStatements, splitAtCommas, statementEnd, type Term, termsOf, wordSet } from "./lexer-terms.ts"

const transactionCommands = wordSet("abort begin commit end release rollback savepoint start")

export const parserOf = (syntax: Syntax): ((text: string) => ParsedText) => memoByText((text) => parsed(text, syntax))

export const parseText: (text: string) => ParsedText = parserOf(defaultSyntax)

function parsed(text: string, syntax: Syntax): ParsedText {
  const terms = termsOf(text, syntax)
  const semicolon = terms[statementEnd(terms)]
  const placeholders = terms.flatMap((_, index) => placeholderAt(text, terms, index) ?? [])
  const body = text.slice(0, semicolon?.start)
  const lastLine = body.slice(body.lastIndexOf("\n") + 1)
  return {
    text: lastLine.includes("--") ? `${body}\n` : body,
    placeholders,
    hasSemicolon: semicolon !== undefined,
    problem: problemOf(text, terms, placeholders)
  }
}

/** The offset of the first NUL or lone surrogate, or -1. The server cannot receive either. */
export function unsendableAt(text: string): number {
  return text.search(/[\0\p{Surrogate}]/u)
}

/** The first two words or symbols of a text, in lower case. */
export function leadingWords(text: string, syntax: Syntax): ReadonlyArray<string> {
  const words: Array<string> = []
  for (const token of scan(text, syntax)) {
    if (token.kind !== "comment" && words.push(spelling(text, token)) === 2) break
  }
  return words
}

export function controlsTransaction([first = "", second]: ReadonlyArray<string>): boolean {
  return transactionCommands.has(first) || (first === "prepare" && second === "transaction")
}

function placeholderAt(text: string, terms: ReadonlyArray<Term>, index: number): Placeholder | undefined {
  const term = terms[index]
  if (term?.kind !== "named" && term?.kind !== "positional") return undefined
  const label = text.slice(term.start, term.end)
  const [keyword, close] = [terms[index - 2], terms[index + 1]]
  const not = terms[index - 3]?.key === "not" ? terms[index - 3] : undefined
  const isList = keyword?.key === "in" && terms[index - 1]?.key === "(" && close?.key === ")"
  return {
    label,
    source: term.kind === "named" ? label.slice(1).split(".") : Number(label.slice(1)),
    start: term.start,
    end: term.end,
    list: isList ? { start: (not ?? keyword).start, end: close.end, negated: not !== undefined } : undefined
  }
}

function problemOf(
  text: string,
  terms: ReadonlyArray<Term>,
  placeholders: ReadonlyArray<Placeholder>
): ParsedText["problem"] {
  const unsendable = unsendableAt(text)
  if (unsendable >= 0) return { message: "The SQL has a NUL or a lone surrogate. Remove it.", offset: unsendable }
  const last = terms.at(-1)
  if (last?.kind === "unclosed") {
    const what = text[last.start] === "/" ? "comment" : "quote"
    return { message: `The SQL has an unclosed ${what}. Close it.`, offset: last.start }
  }
  if (hasSeveralStatements(terms)) {
    return {
      message: "The SQL has several statements. Make each a query of its own.",
      offset: terms[statementEnd(terms) + 1]?.start ?? 0
    }
  }
  const foreign = terms.find(({ kind }) => kind === "foreign")
  if (foreign !== undefined) {
    const label = text.slice(foreign.start, foreign.end)
    return { message: `The SQL has the parameter ${label}. Write it as :name or $1.`, offset: foreign.start }
  }
  const other = placeholders.find(({ source }) => typeof source !== typeof placeholders[0]?.source)
  return other && { message: "The SQL mixes :name and $1 parameters. Use one style.", offset: other.start }
}

/** The spans of `a` and `b` in a text that ends with `(a, b)`. Empty if it ends with anything else. */
export function trailingRow(
  text: string,
  syntax: Syntax
): ReadonlyArray<{ readonly start: number; readonly end: number }> {
  const terms = termsOf(text, syntax)
  const close = terms.at(-1)
  if (close?.key !== ")") return []
  const inside = terms.slice(terms.findLastIndex((term) => term.key === "(" && term.depth === close.depth) + 1, -1)
  if (inside[0]?.key === "select" || inside[0]?.key === "with") return []
  return splitAtCommas(inside, close.depth + 1).map((item) => ({
    start: item[0]?.start ?? 0,
    end: item.at(-1)?.end ?? 0
  }))
}
