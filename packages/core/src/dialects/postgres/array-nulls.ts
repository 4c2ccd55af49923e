// With `array_nulls` off, the server reads NULL in an array's text as a word of four letters.

import { raw, sql, type Template } from "../../base/template.ts"

/** Rowbound quotes every element, so that a bare NULL is the only one. */
const element = /"(?:[^"\\]|\\.)*"|(?<=[{,]\s*)NULL(?=\s*[,}])/gis

export const holdsNull = (text: string): boolean =>
  /^[{[].*NULL.*\}$/is.test(text) && /^[^:]*$|^\[/.test(text.replace(element, "")) && marked(text, "") !== text

const marked = (text: string, mark: string): string =>
  text.replace(element, (token) => (token.startsWith('"') ? token : mark))

/** A word that stands for NULL in these texts, because none of them has it. */
export function markFor(texts: ReadonlyArray<string | null>): string {
  let mark = "nil"
  for (let number = 0; texts.some((text) => text?.includes(mark)); number++) mark = `nil${number}x`
  return mark
}

export const withMarks = (text: string | null, mark: string): string | null => text && marked(text, mark)

/** A text array, with NULL for the mark. */
export const unmarked = (array: Template, mark: string): Template =>
  sql`array_replace(${array}::text[], ${raw(`'${mark}'`)}, null)`
