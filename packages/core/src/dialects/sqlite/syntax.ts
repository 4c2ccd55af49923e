import type { Characters, Syntax } from "../../base/sql-text.ts"
import type { StatementKind } from "../../base/statement.ts"
import type { Template } from "../../base/template.ts"
import { code, isLetter, isNamePart, isPositional, pathEnd, quoteEnd, skip, token } from "../../sql/lexer.ts"
import { memoByText } from "../../sql/lexer-memo.ts"
import { termsOf } from "../../sql/lexer-terms.ts"
import { type ChangeKind, changeInTerms, kindOfTerms } from "../../sql/statement-kind.ts"

const [backtick, open, close, colon, dash, slash, star, question] = Array.from("`[]:-/*?", code)
const parameterMarks = new Set(Array.from(":@$#", code))

function commentEnd(text: Characters, start: number): number | undefined {
  for (let at = start + 2; at < text.length; at++) {
    if (text.charCodeAt(at) === star && text.charCodeAt(at + 1) === slash) return at + 2
  }
  return undefined
}

/** Names are also quoted with backticks and brackets, comments do not nest, and no string has escapes. */
export const syntax: Syntax = (text, start) => {
  const first = text.charCodeAt(start)
  const second = text.charCodeAt(start + 1)
  if (first === backtick) return token(text, "quoted", start, quoteEnd(text, start, false))
  if (first === open) {
    const end = skip(text, start, (c) => c !== close)
    return token(text, "quoted", start, end < text.length ? end + 1 : undefined)
  }
  if (first === dash && second === dash)
    return token(
      text,
      "comment",
      start,
      skip(text, start, (c) => c !== 10)
    )
  if (first === slash && second === star) return token(text, "comment", start, commentEnd(text, start))
  if (first === colon && isLetter(second)) return token(text, "named", start, pathEnd(text, start))
  const isParameter = first === question || (parameterMarks.has(first) && isNamePart(second))
  return isParameter && !isPositional(text, start)
    ? token(text, "foreign", start, skip(text, start + 1, isNamePart))
    : undefined
}

/** A function cannot write, and there are neither row locks nor settings. */
export const inspectSql: (text: string) => StatementKind = memoByText((text) =>
  Object.freeze({ ...kindOfTerms(termsOf(text, syntax)), callsUnknown: false, takesLocks: false, changesPlace: false })
)

export const changeIn: (text: string) => ChangeKind = memoByText((text) => changeInTerms(termsOf(text, syntax)))

/** The text as a driver is given it. */
export const render = ({ strings }: Template): string => strings.join("?")
