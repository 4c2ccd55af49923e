import type { Characters, Syntax, Token, TokenKind } from "../base/sql-text.ts"

export const code = (character: string): number => character.charCodeAt(0)
const apostrophe = code("'")
const backslash = code("\\")
const dollar = code("$")
const dot = code(".")
const doubleQuote = code('"')

export const isSpace = (c: number): boolean => c === 32 || (c >= 9 && c <= 13)
const isDigit = (c: number): boolean => c >= 48 && c <= 57
// The databases take every character outside ASCII for a letter.
export const isLetter = (c: number): boolean => (c >= 97 && c <= 122) || (c >= 65 && c <= 90) || c === 95 || c >= 128
export const isNamePart = (c: number): boolean => isLetter(c) || isDigit(c)
const isWordPart = (c: number): boolean => isNamePart(c) || c === dollar
const isNumberPart = (c: number): boolean => isNamePart(c) || c === dot

/**
 * Splits SQL in linear time, and leaves out white space. `U&`, `B`, `X` and `N` prefixes come as tokens of their own,
 * because they do not change where a quote ends.
 */
export function* scan(text: Characters, syntax: Syntax): Generator<Token, void> {
  let start = skip(text, 0, isSpace)
  while (start < text.length) {
    const token = syntax(text, start) ?? commonToken(text, start)
    yield token
    start = skip(text, token.end, isSpace)
  }
}

/** The text of a symbol, or of a word in lower case. Any other token, quoted ones included, gives "". */
export function spelling(text: string, token: Token | undefined): string {
  return token?.kind === "word" || token?.kind === "symbol" ? text.slice(token.start, token.end).toLowerCase() : ""
}

function commonToken(text: Characters, start: number): Token {
  const first = text.charCodeAt(start)
  if (first === apostrophe) return token(text, "string", start, quoteEnd(text, start, false))
  if (first === doubleQuote) return token(text, "quoted", start, quoteEnd(text, start, false))
  if (isLetter(first)) return token(text, "word", start, skip(text, start, isWordPart))
  if (isDigit(first)) return token(text, "number", start, skip(text, start, isNumberPart))
  if (isPositional(text, start)) return token(text, "positional", start, skip(text, start + 1, isDigit))
  return token(text, "symbol", start, start + 1)
}

export const isPositional = (text: Characters, start: number): boolean =>
  text.charCodeAt(start) === dollar && isDigit(text.charCodeAt(start + 1))

export function token(text: Characters, kind: TokenKind, start: number, end: number | undefined): Token {
  return end === undefined ? { kind: "unclosed", start, end: text.length } : { kind, start, end }
}

export function skip(text: Characters, from: number, accepts: (c: number) => boolean): number {
  let at = from
  while (at < text.length && accepts(text.charCodeAt(at))) at++
  return at
}

export function pathEnd(text: Characters, start: number): number {
  let at = start
  do at = skip(text, at + 1, isNamePart)
  while (text.charCodeAt(at) === dot && isLetter(text.charCodeAt(at + 1)))
  return at
}

export function quoteEnd(text: Characters, start: number, backslashEscapes: boolean): number | undefined {
  const quote = text.charCodeAt(start)
  for (let at = start + 1; at < text.length; at++) {
    const c = text.charCodeAt(at)
    if (c === backslash && backslashEscapes) at++
    else if (c === quote && text.charCodeAt(++at) !== quote) return at
  }
  return undefined
}
