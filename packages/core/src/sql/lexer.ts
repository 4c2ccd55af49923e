export type TokenKind =
  | "word"
  | "quoted"
  | "string"
  | "number"
  | "comment"
  | "named"
  | "positional"
  | "symbol"
  /** A quote or block comment that runs to the end of the text. */
  | "unclosed"

export interface Token {
  readonly kind: TokenKind
  readonly start: number
  readonly end: number
}

/** All that the scanner needs of a string, so that its work can be counted. */
export type Characters = Pick<string, "length" | "charCodeAt">

const code = (character: string): number => character.charCodeAt(0)
const apostrophe = code("'")
const backslash = code("\\")
const colon = code(":")
const dash = code("-")
const dollar = code("$")
const dot = code(".")
const doubleQuote = code('"')
const equals = code("=")
const slash = code("/")
const star = code("*")
const operandEnds = new Set(Array.from(")]'\":$", code))

const isNewline = (c: number): boolean => c === 10 || c === 13
const isSpace = (c: number): boolean => c === 32 || (c >= 9 && c <= 13)
const isDigit = (c: number): boolean => c >= 48 && c <= 57
// PostgreSQL takes every character outside ASCII for a letter.
const isLetter = (c: number): boolean => (c >= 97 && c <= 122) || (c >= 65 && c <= 90) || c === 95 || c >= 128
const isNamePart = (c: number): boolean => isLetter(c) || isDigit(c)
const isWordPart = (c: number): boolean => isNamePart(c) || c === dollar
const isNumberPart = (c: number): boolean => isNamePart(c) || c === dot

/**
 * Splits SQL as PostgreSQL does, in linear time, and leaves out white space. `U&`, `B`, `X` and `N` prefixes come as
 * tokens of their own, because they do not change where a quote ends.
 *
 * `:name` is a parameter unless the colon touches an operand on its left, as in `a[lo:hi]` or `json_object('k':v)`.
 * A space after a colon always keeps it a colon: `a[: hi]`.
 */
export function* scan(text: Characters): Generator<Token, void> {
  let start = skip(text, 0, isSpace)
  while (start < text.length) {
    const token = tokenAt(text, start)
    yield token
    start = skip(text, token.end, isSpace)
  }
}

/** The text of a symbol, or of a word in lower case. Any other token, quoted ones included, gives "". */
export function spelling(text: string, token: Token | undefined): string {
  return token?.kind === "word" || token?.kind === "symbol" ? text.slice(token.start, token.end).toLowerCase() : ""
}

function tokenAt(text: Characters, start: number): Token {
  const first = text.charCodeAt(start)
  const second = text.charCodeAt(start + 1)
  if (first === apostrophe) return token(text, "string", start, quoteEnd(text, start, false))
  if (first === doubleQuote) return token(text, "quoted", start, quoteEnd(text, start, false))
  if (second === apostrophe && (first === code("e") || first === code("E"))) {
    return token(text, "string", start, escapeStringEnd(text, start + 1))
  }
  if (isLetter(first)) return token(text, "word", start, skip(text, start, isWordPart))
  if (isDigit(first)) return token(text, "number", start, skip(text, start, isNumberPart))
  if (first === dash && second === dash) return token(text, "comment", start, lineEnd(text, start))
  if (first === slash && second === star) return token(text, "comment", start, blockCommentEnd(text, start))
  if (first === dollar) {
    if (isDigit(second)) return token(text, "positional", start, skip(text, start + 1, isDigit))
    const tagEnd = skip(text, start + 1, isNamePart)
    if (text.charCodeAt(tagEnd) === dollar) return token(text, "string", start, dollarBodyEnd(text, start, tagEnd + 1))
  }
  if (first === colon) {
    if (second === colon || second === equals) return token(text, "symbol", start, start + 2)
    const before = text.charCodeAt(start - 1)
    if (isLetter(second) && !isNamePart(before) && !operandEnds.has(before)) {
      return token(text, "named", start, pathEnd(text, start))
    }
  }
  return token(text, "symbol", start, start + 1)
}

function token(text: Characters, kind: TokenKind, start: number, end: number | undefined): Token {
  return end === undefined ? { kind: "unclosed", start, end: text.length } : { kind, start, end }
}

function skip(text: Characters, from: number, accepts: (c: number) => boolean): number {
  let at = from
  while (at < text.length && accepts(text.charCodeAt(at))) at++
  return at
}

function lineEnd(text: Characters, from: number): number {
  return skip(text, from, (c) => !isNewline(c))
}

function pathEnd(text: Characters, start: number): number {
  let at = start
  do at = skip(text, at + 1, isNamePart)
  while (text.charCodeAt(at) === dot && isLetter(text.charCodeAt(at + 1)))
  return at
}

function quoteEnd(text: Characters, start: number, backslashEscapes: boolean): number | undefined {
  const quote = text.charCodeAt(start)
  for (let at = start + 1; at < text.length; at++) {
    const c = text.charCodeAt(at)
    if (c === backslash && backslashEscapes) at++
    else if (c === quote && text.charCodeAt(++at) !== quote) return at
  }
  return undefined
}

// A string that goes on in a new pair of quotes on a later line keeps its backslash escapes.
function escapeStringEnd(text: Characters, start: number): number | undefined {
  let end = quoteEnd(text, start, true)
  while (end !== undefined) {
    const next = continuation(text, end)
    if (next === undefined) break
    end = quoteEnd(text, next, true)
  }
  return end
}

function continuation(text: Characters, from: number): number | undefined {
  let onLaterLine = false
  let at = from
  while (at < text.length) {
    const c = text.charCodeAt(at)
    if (c === dash && text.charCodeAt(at + 1) === dash) at = lineEnd(text, at)
    else if (isSpace(c)) at++
    else return onLaterLine && c === apostrophe ? at : undefined
    onLaterLine ||= isNewline(c)
  }
  return undefined
}

function blockCommentEnd(text: Characters, start: number): number | undefined {
  let depth = 1
  for (let at = start + 2; at < text.length; at++) {
    const c = text.charCodeAt(at)
    if (c === slash && text.charCodeAt(at + 1) === star) depth++
    else if (c === star && text.charCodeAt(at + 1) === slash) depth--
    else continue
    at++
    if (depth === 0) return at + 1
  }
  return undefined
}

// A tag has no dollar sign inside it, so failed comparisons never overlap and the search stays linear.
function dollarBodyEnd(text: Characters, start: number, bodyStart: number): number | undefined {
  const size = bodyStart - start
  for (let at = bodyStart; at + size <= text.length; at++) {
    let same = 0
    while (same < size && text.charCodeAt(at + same) === text.charCodeAt(start + same)) same++
    if (same === size) return at + size
  }
  return undefined
}
