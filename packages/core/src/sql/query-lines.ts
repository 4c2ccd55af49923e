/** The line of an offset, counted from 1. */
export function lineAt(text: string, offset: number): number {
  return lineCounter(text)(offset)
}

/** Gives the lines of offsets that are asked for in rising order, in one pass over the text. */
export function lineCounter(text: string): (offset: number) => number {
  let line = 1
  let at = 0
  return (offset) => {
    for (; at < offset; at++) if (text[at] === "\n" || (text[at] === "\r" && text[at + 1] !== "\n")) line++
    return line
  }
}
