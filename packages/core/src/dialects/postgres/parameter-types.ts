import type { SqlType } from "../../base/sql-text.ts"

const name = String.raw`(?:[a-z_][a-z0-9_]*|"[^"\0\p{Surrogate}]+")`
const twoWords = "double precision|(?:character|char|bit) varying"
const grammar = new RegExp(
  String.raw`^(?<base>${twoWords}|(?:${name}\.)?${name})(?: ?\( ?-?\w+(?: ?, ?-?\w+)* ?\))?` +
    String.raw`(?<zone> with(?:out)? time zone)?(?<array>(?: ?\[\d*\])*)$`,
  "iu"
)

// Without a length these names mean a length of one.
const unbounded = new Map([
  ["char", "bpchar"],
  ["character", "bpchar"],
  ["nchar", "bpchar"],
  ["bit", "varbit"]
])
// These cut their input whatever is written, to one byte and to 63.
const alwaysCuts = /^(?:"?pg_catalog"?\.)?"?(?:char|name)"?$/i

/** Reads a type name. Lengths and precisions are dropped, because a cast cuts or rounds to them with no error. */
export function parseSqlType(text: unknown): SqlType | undefined {
  const groups = typeof text === "string" ? grammar.exec(text.trim())?.groups : undefined
  if (groups?.base === undefined) return undefined
  const written = groups.base.includes('"') ? groups.base : groups.base.toLowerCase()
  if (groups.zone !== undefined && written !== "time" && written !== "timestamp") return undefined
  const base = unbounded.get(written) ?? written
  return {
    element: (alwaysCuts.test(base) ? "text" : base) + (groups.zone?.toLowerCase() ?? ""),
    isArray: groups.array !== ""
  }
}

export const typeText = (type: SqlType): string => (type.isArray ? `${type.element}[]` : type.element)

export const isJsonType = (type: SqlType): boolean => /^(?:pg_catalog\.)?jsonb?$/.test(type.element)
