/** SQL text with bound values in its gaps: `strings` has one more item than `values`. */
export class Template {
  constructor(
    readonly strings: ReadonlyArray<string>,
    readonly values: ReadonlyArray<unknown>
  ) {}
}

/** Trusted text, such as a keyword or a quoted identifier. Never a user's value. */
export const raw = (text: string): Template => new Template([text], [])

/** Nested templates are inlined; anything else is bound. */
export function sql(texts: ReadonlyArray<string>, ...parts: ReadonlyArray<unknown>): Template {
  return weave(texts, parts)
}

export function join(parts: ReadonlyArray<Template>, separator: string): Template {
  return weave(["", ...parts.map((_, index) => (index === parts.length - 1 ? "" : separator))], parts)
}

function weave(texts: ReadonlyArray<string>, parts: ReadonlyArray<unknown>): Template {
  const strings: Array<string> = []
  const values: Array<unknown> = []
  let text = texts[0] ?? ""
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index]
    if (part instanceof Template) {
      text += part.strings[0]
      for (let inner = 0; inner < part.values.length; inner++) {
        strings.push(text)
        values.push(part.values[inner])
        text = part.strings[inner + 1] ?? ""
      }
    } else {
      strings.push(text)
      values.push(part)
      text = ""
    }
    text += texts[index + 1]
  }
  strings.push(text)
  return new Template(strings, values)
}
