// A value in a form that no driver or plugin can alter. A driver rounds an integer past 2^53 or throws, and libSQL cuts a
// text at a NUL. Doubles alone travel as they are, because libSQL prints only 15 of their digits.

import type { ColumnType, HostTraits } from "../../base/catalog.ts"
import { Mismatch } from "../../base/mismatch.ts"
import { own, type Storage } from "./types.ts"

type Kind = "integer" | "real" | "text" | "blob"

const kindsOf: Readonly<Record<Storage, ReadonlyArray<Kind>>> = {
  integer: ["integer"],
  real: ["real", "integer"],
  number: ["integer", "real"],
  mixed: ["text", "integer", "real"],
  text: ["text"],
  blob: ["blob"],
  any: ["text", "integer", "real", "blob"]
}

/** U+FFFF is no character. With the name of a kind, it stands for a value that the field cannot have. */
const markCode = 0xffff

export function exactSelection(reference: string, type: ColumnType, { parsesJsonText }: HostTraits): string {
  const { storage } = own(type)
  const text = (prefix: string, value: string): string => {
    const start = `${parsesJsonText ? " " : ""}${prefix}`
    return start === "" ? value : `'${start.replace("'", "''")}' || ${value}`
  }
  const mark = text("", `char(${markCode}) || typeof(${reference})`)
  const safe = Number.MAX_SAFE_INTEGER
  const forms: Readonly<Record<Kind, string>> = {
    integer: parsesJsonText
      ? text("", reference)
      : `iif(${reference} between -${safe} and ${safe}, ${reference}, '' || ${reference})`,
    real: reference,
    text: `iif(instr(${reference}, char(0)), ${mark}, ${text(storage === "any" ? "'" : "", reference)})`,
    blob: text(storage === "any" ? "x" : "", `hex(${reference})`)
  }
  const cases = kindsOf[storage].map((kind) => `when '${kind}' then ${forms[kind]}`).join(" ")
  return `case typeof(${reference}) ${cases} when 'null' then null else ${mark} end`
}

export const isMarked = (text: string): boolean =>
  text.charCodeAt(0) === markCode && /^.(integer|real|text|blob)$/.test(text)

/** For a text that `isMarked`. */
export function foreignValue(text: string, expected: string, storage: Storage | undefined): Mismatch {
  const kind = text.slice(1) as Kind
  const isCut = kind === "text" && storage !== undefined && kindsOf[storage].includes(kind)
  const found = isCut ? "text with a NUL character" : `a value that SQLite holds as ${kind}`
  return new Mismatch(expected, found, "Correct the row, or change the field's Schema.")
}
