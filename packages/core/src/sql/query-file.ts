import type { Token } from "../base/sql-text.ts"
import { defaultSyntax } from "./default-syntax.ts"
import { scan, spelling } from "./lexer.ts"
import { parseText } from "./placeholders.ts"
import { bracedSections, startsWithBraces, withNamedParameters } from "./query-braces.ts"
import { decodeQueryFile, fileError } from "./query-decoding.ts"
import { headedSections, headerStart } from "./query-headers.ts"
import { lineAt, lineCounter } from "./query-lines.ts"
import { type NamedQuery, Queries } from "./query-set.ts"

export { Queries }

/**
 * Reads named queries, each either under a `-- name: findUser` line or written `user.find = { ... [id] ... }`.
 * `file` is the name that errors give. A lone query in `findUser.sql` needs no header, and is called `findUser`.
 * Throws `QueryFileError` or `LimitExceeded`.
 *
 * @example
 * const queries = parseQueries("-- name: findBook\nselect * from book where id = :id")
 * const text = queries.get("findBook")
 */
export function parseQueries(source: string | Uint8Array, file = "<string>"): Queries {
  return new Queries(namedQueries(source, file))
}

export function namedQueries(source: string | Uint8Array, file: string): ReadonlyArray<NamedQuery> {
  const text = withPlainSpaces(decodeQueryFile(source, file))
  const tokens = Array.from(scan(text, defaultSyntax))
  checkClosed(text, tokens, file)
  const braced = startsWithBraces(text, tokens) || (/\.fsql$/i.test(file) && !tokens.some(isHeaderIn(text)))
  const lineOf = lineCounter(text)
  return (braced ? bracedSections : headedSections)(text, tokens, file).map(({ name, offset, tokens: all }) => {
    const line = lineOf(offset)
    const body = trimmed(text, all)
    const [first, last] = [body[0], body.at(-1)]
    if (!first || !last) throw fileError(file, line, `The query "${name}" has no SQL. Write it, or remove the name.`)
    const sql = braced ? withNamedParameters(text, body) : text.slice(first.start, last.end)
    const { problem } = parseText(sql)
    if (problem) throw fileError(file, lineOf(first.start) + lineAt(sql, problem.offset) - 1, problem.message)
    return { name, text: sql, file, line }
  })
}

// Text pasted from a web page has no-break spaces, which the server would take for letters.
const unusualSpaces = /[\u00a0\u2000-\u200b\u202f\u3000\ufeff]/g

/** Outside quotes, makes every space a plain one and drops those at the ends of lines. */
function withPlainSpaces(text: string): string {
  const plain = text.replace(unusualSpaces, " ")
  const tidy = (start: number, end?: number): string => plain.slice(start, end).replace(/(?<![ \t])[ \t]+\n/g, "\n")
  let result = ""
  let at = 0
  for (const { kind, start, end } of scan(plain, defaultSyntax)) {
    if (kind !== "string" && kind !== "quoted") continue
    result += tidy(at, start) + text.slice(start, end)
    at = end
  }
  return result + tidy(at)
}

function isHeaderIn(text: string): (token: Token) => boolean {
  return (token) => token.kind === "comment" && headerStart.test(text.slice(token.start, token.end))
}

function checkClosed(text: string, tokens: ReadonlyArray<Token>, file: string): void {
  const last = tokens.at(-1)
  if (last?.kind !== "unclosed") return
  // A stray quote pairs with the next one and shifts all that follow. The first to swallow a query is the likely cause.
  const swallowsQuery = ({ start, end }: Token): boolean =>
    text[start] === text[last.start] &&
    /\n[ \t]*(?:--[ \t]*name[ \t]*:|[\w.-]+[ \t]*=[ \t]*\{)/i.test(text.slice(start, end))
  const what = text[last.start] === "/" ? "comment" : "quote"
  const culprit = (what === "quote" ? tokens.find(swallowsQuery) : undefined) ?? last
  throw fileError(file, lineAt(text, culprit.start), `The ${what} that opens here is not closed. Close it.`)
}

/** Without the comments around the SQL and its last semicolons. A leading block comment stays: it can be a hint. */
function trimmed(text: string, tokens: ReadonlyArray<Token>): ReadonlyArray<Token> {
  const start = tokens.findIndex((token) => !text.startsWith("--", token.start))
  const end = tokens.findLastIndex((token) => token.kind !== "comment" && spelling(text, token) !== ";")
  return tokens.slice(start, end + 1)
}
