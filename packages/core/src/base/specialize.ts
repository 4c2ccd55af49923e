/**
 * A loop over names is several times slower than code that spells them out, so the loops that run for every row are
 * generated. Names enter that code only as JSON strings. Where `new Function` is forbidden, the loops run as they are.
 */

type Row = Record<string, unknown>

let isAllowed = true

function generated<F>(helpers: Readonly<Row>, code: string): F | undefined {
  if (!isAllowed) return undefined
  try {
    return new Function(...Object.keys(helpers), `"use strict"; return ${code}`)(...Object.values(helpers))
  } catch {
    // A content security policy reports each attempt, so there is only one.
    isAllowed = false
    return undefined
  }
}

export type Filler = (target: object, values: ReadonlyArray<unknown>) => void

/** Copies values to properties by position. */
export function fillerOf(names: ReadonlyArray<string>): Filler {
  const assignments = names.map((name, position) => `target[${JSON.stringify(name)}] = values[${position}]`)
  const loop: Filler = (target, values) => {
    for (const [position, name] of names.entries()) (target as Row)[name] = values[position]
  }
  return generated({}, `(target, values) => { ${assignments.join("; ")} }`) ?? loop
}

/** Copies properties to an array. */
export function pickerOf(names: ReadonlyArray<string>): (source: Readonly<Row>) => Array<unknown> {
  const loop = (source: Readonly<Row>): Array<unknown> => names.map((name) => source[name])
  return generated({}, `(source) => [${names.map((name) => `source[${JSON.stringify(name)}]`).join(", ")}]`) ?? loop
}

/** The usual case of a field: one column, whose value needs parsing if it is text, and then only a check. */
export interface Shortcut {
  readonly key: string
  readonly parse: (text: string) => unknown
  readonly parseNumber?: ((value: number) => unknown) | undefined
  readonly accepts: (value: unknown) => boolean
}

/** Reads a row's fields into an array. Whatever a shortcut does not settle, errors included, is left to the reader. */
export function rowReaderOf(
  readers: ReadonlyArray<(row: Row) => unknown>,
  shortcuts: ReadonlyArray<Shortcut | undefined>
): (row: Row) => Array<unknown> {
  const loop = (row: Row): Array<unknown> => readers.map((read) => read(row))
  const helpers: Row = { loop }
  const steps = readers.map((read, at) => {
    const shortcut = shortcuts[at]
    Object.assign(helpers, {
      [`read${at}`]: read,
      [`parse${at}`]: shortcut?.parse,
      [`parseNumber${at}`]: shortcut?.parseNumber,
      [`accepts${at}`]: shortcut?.accepts
    })
    if (shortcut === undefined) return `const v${at} = read${at}(row)`
    const fromNumber = `else if (typeof v${at} === "number") v${at} = parseNumber${at}(v${at}) ?? null`
    return `let v${at} = row[${JSON.stringify(shortcut.key)}]
      if (typeof v${at} === "string") v${at} = parse${at}(v${at})
      ${shortcut.parseNumber === undefined ? "" : fromNumber}
      else if (typeof v${at} === "object") v${at} = null
      if (v${at} === null || !accepts${at}(v${at})) v${at} = read${at}(row)`
  })
  const result = readers.map((_, at) => `v${at}`).join(", ")
  return (
    generated(helpers, `(row) => { try { ${steps.join("\n")}\n return [${result}] } catch { return loop(row) } }`) ??
    loop
  )
}
