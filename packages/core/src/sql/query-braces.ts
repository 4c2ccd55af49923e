import type { Token } from "../base/sql-text.ts"
import { spelling } from "./lexer.ts"
import { fileError } from "./query-decoding.ts"
import type { Section } from "./query-headers.ts"
import { lineAt } from "./query-lines.ts"

const opening = /^([\p{L}\p{M}\p{N}_.-]+)\s*=\s*\{/u
const bracketed = /\[[ \t]*([\p{L}_][\p{L}\p{M}\p{N}_]*(?:\.[\p{L}_][\p{L}\p{M}\p{N}_]*)*)[ \t]*\]/uy
const operandEnd = /[\w$)\]'"\u0080-\uffff]/

/** Whether the first thing after any comments is `some.name = {`. */
export function startsWithBraces(text: string, tokens: ReadonlyArray<Token>): boolean {
  const first = tokens.find((token) => token.kind !== "comment")
  return first !== undefined && opening.test(text.slice(first.start))
}

/** The queries of a file in which each is written `some.name = { ... }`. */
export function bracedSections(text: string, tokens: ReadonlyArray<Token>, file: string): ReadonlyArray<Section> {
  const sections: Array<Section> = []
  let open: (Section & { readonly tokens: Array<Token>; readonly bodyStart: number }) | undefined
  for (const token of tokens) {
    const symbol = spelling(text, token)
    if (open === undefined) {
      if (token.kind === "comment" || symbol === ";") continue
      const [head, name] = opening.exec(text.slice(token.start)) ?? []
      if (head === undefined || name === undefined) {
        throw fileError(file, lineAt(text, token.start), 'Expected a query here. Write it as "some.name = { ... }".')
      }
      open = { name, offset: token.start, tokens: [], bodyStart: token.start + head.length }
    } else if (token.start >= open.bodyStart) {
      if (symbol === "{") break
      if (symbol === "}") {
        sections.push(open)
        open = undefined
      } else open.tokens.push(token)
    }
  }
  if (open === undefined) return sections
  throw fileError(file, lineAt(text, open.offset), `The query "${open.name}" is not closed. End it with "}".`)
}

/** The text of the tokens, with `[id]` as `:id`. Brackets that touch an operand, or follow ARRAY, are SQL's own. */
export function withNamedParameters(text: string, tokens: ReadonlyArray<Token>): string {
  let result = ""
  let at = tokens[0]?.start ?? 0
  for (const [index, token] of tokens.entries()) {
    if (spelling(text, token) !== "[" || spelling(text, tokens[index - 1]) === "array") continue
    const before = text[token.start - 1] ?? ""
    bracketed.lastIndex = token.start
    const name = operandEnd.test(before) ? undefined : bracketed.exec(text)?.[1]
    if (name === undefined) continue
    result += `${text.slice(at, token.start)}${before === ":" ? " " : ""}:${name}`
    at = bracketed.lastIndex
    if (/[\w.\u0080-\uffff]/.test(text[at] ?? "")) result += " "
  }
  return result + text.slice(at, tokens.at(-1)?.end ?? 0)
}
