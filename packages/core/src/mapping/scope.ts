import { Mismatch } from "../base/mismatch.ts"
import { looseName, matches, type WantedName } from "../base/names.ts"

/** The columns of one result, and which of them some field has taken. */
export class Columns {
  readonly taken = new Set<string>()

  constructor(
    readonly keys: ReadonlyArray<string>,
    /** Loose names that the result has twice, of which a row keeps only one. */
    readonly repeated: ReadonlySet<string>,
    /** The host changes the case of names, so no name can be matched exactly. */
    readonly renamed: boolean
  ) {}

  /** Undefined if no column starts with the prefix. */
  scope(prefix: string): Scope | undefined {
    const loose = looseName(prefix)
    const found = this.keys.filter((key) => looseName(key).startsWith(loose) && !key.includes("#"))
    if (found.length === 0 && prefix !== "") return undefined
    return new Scope(this, new Map(found.map((key) => [withoutPrefix(key, loose), key])))
  }
}

function withoutPrefix(key: string, loose: string): string {
  if (loose === "") return key
  let end = loose.length
  while (looseName(key.slice(0, end)).length < loose.length) end++
  return key.slice(end).replace(/^[_\-\s]+/, "")
}

export const repeatedColumn = (name: string): Mismatch =>
  new Mismatch(
    "one column of this name",
    "several",
    "Select each table's columns by name, or use the select helper."
  ).at(undefined, name)

/** The columns that belong to one target, by their names without the prefix. */
export class Scope {
  constructor(
    readonly columns: Columns,
    readonly keys: ReadonlyMap<string, string>
  ) {}

  /** The row key for the first of the names that matches. */
  take(...candidates: ReadonlyArray<WantedName>): string | undefined {
    for (const { name, exact } of candidates) {
      const found = matches({ name, exact: exact && !this.columns.renamed }, this.keys.keys())
      if (found.length > 1) {
        throw new Mismatch("one matching column", found.join(" and "), "Name one in `columns`.").at(undefined, name)
      }
      const key = found[0] === undefined ? undefined : this.keys.get(found[0])
      if (key !== undefined) return this.claim(key)
    }
    return undefined
  }

  claim(key: string): string {
    if (this.columns.repeated.has(looseName(key))) throw repeatedColumn(key)
    this.columns.taken.add(key)
    return key
  }
}

/** Which of a result's names lost a column to a namesake on the way into the row object. */
export function repeatedNames(names: ReadonlyArray<string>, keys: ReadonlyArray<string>): ReadonlySet<string> {
  const surplus = new Map<string, number>()
  const count = (name: string, step: number) => surplus.set(looseName(name), (surplus.get(looseName(name)) ?? 0) + step)
  for (const name of names) count(name, 1)
  for (const key of keys) count(key, -1)
  return new Set([...surplus].flatMap(([name, extra]) => (extra > 0 ? [name] : [])))
}
