import type { Token } from "../base/sql-text.ts"
import { spelling } from "./lexer.ts"
import { fileError } from "./query-decoding.ts"
import { lineAt } from "./query-lines.ts"

/** A named query as it stands in a file. */
export interface Section {
  readonly name: string
  /** Where its name is. */
  readonly offset: number
  readonly tokens: ReadonlyArray<Token>
}

export const headerStart = /^--+\s*name\s*:/i
// Other tools put the kind of result after the name, as in `findUser :one` or `save-user!`.
const headerRest = /^\s*([\p{L}\p{M}\p{N}_.-]+)(?:\([^()]*\))?[!^$#<*]*(?:\s+:\w+)*\s*(?:--.*)?$/u

/** The queries of a file in which each follows a line like `-- name: findUser`. A lone query needs no such line. */
export function headedSections(text: string, tokens: ReadonlyArray<Token>, file: string): ReadonlyArray<Section> {
  const isHeaderless = tokens.every((token, index) => headerName(text, token, tokens[index - 1], file) === undefined)
  const lone = isHeaderless ? namedByFile(text, tokens, file) : undefined
  if (lone !== undefined) return [lone]
  const sections: Array<Section & { readonly tokens: Array<Token> }> = []
  for (const [index, token] of tokens.entries()) {
    const name = headerName(text, token, tokens[index - 1], file)
    const section = sections.at(-1)
    if (name !== undefined) sections.push({ name, offset: token.start, tokens: [] })
    else if (section !== undefined) section.tokens.push(token)
    else if (token.kind !== "comment") {
      throw fileError(file, lineAt(text, token.start), 'This SQL has no name. Put "-- name: someName" above it.')
    }
  }
  return sections
}

function namedByFile(text: string, tokens: ReadonlyArray<Token>, file: string): Section | undefined {
  const first = tokens.find(({ kind }) => kind !== "comment")
  // macOS may store an accent apart from its letter, where source code has the two as one.
  const name = file
    .split(/[/\\]/)
    .at(-1)
    ?.match(/^(.+)\.sql$/is)?.[1]
    ?.normalize("NFC")
  if (first === undefined || name === undefined) return undefined
  if (/^[\p{L}\p{M}\p{N}_.-]+$/u.test(name)) return { name, offset: first.start, tokens }
  throw fileError(
    file,
    lineAt(text, first.start),
    'This SQL has no name. Put "-- name: someName" above it, or name the file with only letters, digits, "_", "." and "-".'
  )
}

function headerName(text: string, token: Token, previous: Token | undefined, file: string): string | undefined {
  if (token.kind !== "comment") return undefined
  const comment = text.slice(token.start, token.end)
  const start = headerStart.exec(comment)?.[0]
  if (start === undefined) return undefined
  const followsSql = previous !== undefined && !text.slice(previous.end, token.start).includes("\n")
  if (followsSql && spelling(text, previous) !== ";") return undefined
  const name = headerRest.exec(comment.slice(start.length))?.[1]
  if (name !== undefined) return name
  throw fileError(
    file,
    lineAt(text, token.start),
    'A header takes one name, of letters, digits, "_", "." and "-". If this line is only a comment, reword it.'
  )
}
