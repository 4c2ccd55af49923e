// PostgreSQL's quotes and comments. Query files are read by them too, since those are parsed before a database is known.

import type { Characters, Syntax } from "../base/sql-text.ts"
import { code, isLetter, isNamePart, isPositional, isSpace, pathEnd, quoteEnd, skip, token } from "./lexer.ts"

const apostrophe = code("'")
const colon = code(":")
const dash = code("-")
const dollar = code("$")
const equals = code("=")
const slash = code("/")
const star = code("*")
const operandEnds = new Set(Array.from(")]'\":$", code))

const isNewline = (c: number): boolean => c === 10 || c === 13

/**
 * `:name` is a parameter unless the colon touches an operand on its left, as in `a[lo:hi]` or `json_object('k':v)`.
 * A space after a colon always keeps it a colon: `a[: hi]`.
 */
export const defaultSyntax: Syntax = (text, start) => {
  const first = text.charCodeAt(start)
  const second = text.charCodeAt(start + 1)
  if (second === apostrophe && (first === code("e") || first === code("E"))) {
    return token(text, "string", start, escapeStringEnd(text, start + 1))
  }
  if (first === dash && second === dash) return token(text, "comment", start, lineEnd(text, start))
  if (first === slash && second === star) return token(text, "comment", start, blockCommentEnd(text, start))
  if (first === dollar && !isPositional(text, start)) {
    const tagEnd = skip(text, start + 1, isNamePart)
    if (text.charCodeAt(tagEnd) === dollar) return token(text, "string", start, dollarBodyEnd(text, start, tagEnd + 1))
  }
  if (first !== colon) return undefined
  if (second === colon || second === equals) return token(text, "symbol", start, start + 2)
  const before = text.charCodeAt(start - 1)
  const isNamed = isLetter(second) && !isNamePart(before) && !operandEnds.has(before)
  return isNamed ? token(text, "named", start, pathEnd(text, start)) : undefined
}

function lineEnd(text: Characters, from: number): number {
  return skip(text, from, (c) => !isNewline(c))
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
