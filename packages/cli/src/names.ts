/** Turns the database's names into identifiers. */

const wordsOf = (name: string): ReadonlyArray<string> =>
  (name.replaceAll("_", " ").match(/\p{ID_Continue}+/gu) ?? [])
    .flatMap((part) => part.split(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/u))
    .map((word) => word.toLowerCase())

const capitalized = (word: string): string => word.replace(/^./u, (first) => first.toUpperCase())

const startsWell = (name: string): boolean => /^\p{ID_Start}/u.test(name)

export const isIdentifier = (name: string): boolean => /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name)

export function memberName(name: string): string {
  const [first = "column", ...rest] = wordsOf(name)
  const joined = first + rest.map(capitalized).join("")
  return startsWell(joined) ? joined : `_${joined}`
}

/** `kind` goes in front of a name that cannot start an identifier. */
export function typeName(name: string, kind: string): string {
  const joined = wordsOf(name).map(capitalized).join("")
  return startsWell(joined) ? joined : kind + joined
}

/** `author` for `author_id`. */
export function withoutId(column: string): string {
  const words = wordsOf(column)
  return (words.length > 1 && words.at(-1) === "id" ? words.slice(0, -1) : words).join(" ")
}

export function singular(name: string): string {
  if (/(ss|us|is|news|series|species|alias)$/i.test(name)) return name
  if (/(ss|x|sh|[^a]ch|[eo]ach|status|alias)es$/i.test(name)) return name.slice(0, -2)
  if (/[^aeiou]ies$/i.test(name) && !/(movies|cookies)$/i.test(name)) return `${name.slice(0, -3)}y`
  return name.replace(/(?<=\p{L}{2})s$/iu, "")
}

export function plural(name: string): string {
  if (/(news|series|species|people|children)$/i.test(name)) return name
  if (/(s|x|sh|ch)$/i.test(name)) return `${name}es`
  return /[^aeiou]y$/i.test(name) ? `${name.slice(0, -1)}ies` : `${name}s`
}

/** Hands out each name once. */
export class Scope {
  private readonly taken: Set<string>

  constructor(reserved: Iterable<string>) {
    this.taken = new Set(reserved)
  }

  /** The first of the names that is free, or else the last one with a number. */
  claim(first: string, ...others: ReadonlyArray<string>): string {
    let name = [first, ...others].find((it) => !this.taken.has(it))
    for (let number = 2; name === undefined; number++) {
      const numbered = `${others.at(-1) ?? first}${number}`
      if (!this.taken.has(numbered)) name = numbered
    }
    this.taken.add(name)
    return name
  }
}

/** What every entity inherits. */
export const reservedMembers: ReadonlyArray<string> = ["with", ...Object.getOwnPropertyNames(Object.prototype)]

/** The module's imports, and the globals that whoever edits it is likely to need. */
export const reservedTypes: ReadonlyArray<string> = [
  ...["Entity", "Pg", "Schema"],
  ...["Array", "BigInt", "Boolean", "Date", "Error", "Function", "Infinity", "Map", "Math", "NaN", "Number"],
  ...["Object", "Promise", "Record", "Set", "String", "Symbol", "Uint8Array"]
]
