import { join, raw, type Template } from "../base/template.ts"

const endsCleanly = /[\s(,.[]/
const startsCleanly = /[\s),.\]]/
const space = raw(" ")

export function isBlank(template: Template): boolean {
  return template.values.length === 0 && template.strings.every((text) => text.trim() === "")
}

/** Puts pieces side by side, with a space wherever two might fuse into one token, as `-` and `-1` would. */
export function concatenate(parts: ReadonlyArray<Template>): Template {
  const spaced: Array<Template> = []
  let last = " "
  for (const part of parts) {
    if (part.values.length === 0 && part.strings[0] === "") continue
    const first = part.strings[0]?.[0] ?? "?"
    if (!endsCleanly.test(last) && !startsCleanly.test(first)) spaced.push(space)
    spaced.push(part)
    last = part.strings.at(-1)?.at(-1) ?? "?"
  }
  return join(spaced, "")
}
