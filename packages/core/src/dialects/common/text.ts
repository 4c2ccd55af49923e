import { Mismatch } from "../../base/mismatch.ts"

const unstorable = /[\0\p{Surrogate}]/u

export const isStorable = (text: string): boolean => !unstorable.test(text)

/** A database refuses NUL or cuts the text there, and the drivers would replace a lone surrogate with U+FFFD. */
export function checkedText(text: string): string {
  if (!unstorable.test(text)) return text
  throw new Mismatch(
    "well-formed text",
    text.includes("\0") ? "a NUL character" : "a lone surrogate",
    "Remove it, or store the value as bytes."
  )
}
