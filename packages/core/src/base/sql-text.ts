// Handwritten SQL, once it is parsed.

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
