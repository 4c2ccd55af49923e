// Handwritten SQL, once it is parsed.

export type TokenKind =
  | "word"
  | "quoted"
  | "string"
  | "number"
  | "comment"
  | "named"
  | "positional"
  /** A parameter in the database's own style, which Rowbound does not bind. */
  | "foreign"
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

/** Gives the token that starts here, if it is of a kind in which databases differ. */
export type Syntax = (text: Characters, start: number) => Token | undefined

export interface Placeholder {
  /** As written: `:author.name` or `$1`. */
  readonly label: string
  /** A dotted path in parts, or a position counted from 1. */
  readonly source: ReadonlyArray<string> | number
  readonly start: number
  readonly end: number
  /** The span of `in (...)` or `not in (...)`, if the placeholder is alone in one. */
  readonly list: { readonly start: number; readonly end: number; readonly negated: boolean } | undefined
}

export interface ParsedText {
  /** The text without a trailing semicolon, and safe to append to. */
  readonly text: string
  readonly placeholders: ReadonlyArray<Placeholder>
  readonly hasSemicolon: boolean
  /** Why the text cannot be used. */
  readonly problem: { readonly message: string; readonly offset: number } | undefined
}

export interface SqlType {
  /** The type without its modifiers and array brackets. */
  readonly element: string
  readonly isArray: boolean
}

export type DateText = (date: Date) => string
