import * as Text from "effect/String"

/** How a field's name becomes its column's name. By default, case and separators are ignored. */
export type Naming = "auto" | "identity" | "snake_case" | "kebab-case" | ((field: string) => string)

/** Dots are kept, because they separate the levels of a join tree. */
export const looseName = (name: string): string => name.replace(/[_\-\s]/g, "").toLowerCase()

const namings = ["auto", "identity", "snake_case", "kebab-case"]

export const isNaming = (value: unknown): value is Naming => typeof value === "function" || namings.includes(`${value}`)

const words = (name: string, separator: string): string =>
  name.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, separator).toLowerCase()

/** A column to look for: by its very name, or loosely. */
export interface WantedName {
  readonly name: string
  readonly exact: boolean
}

export function wantedName(field: string, naming: Naming = "auto", override?: string): WantedName {
  if (override !== undefined) return { name: override, exact: true }
  if (typeof naming === "function") return { name: naming(field), exact: true }
  if (naming === "snake_case" || naming === "kebab-case") {
    return { name: words(field, naming === "snake_case" ? "_" : "-"), exact: true }
  }
  return { name: field, exact: naming === "identity" }
}

/** More than one match is an ambiguity for the caller to report. */
export function matches(wanted: WantedName, names: Iterable<string>): Array<string> {
  const loose = looseName(wanted.name)
  return [...names].filter((name) => (wanted.exact ? name === wanted.name : looseName(name) === loose))
}

export const camelCase = (name: string): string => (/[a-z\d]_[a-z\d]/.test(name) ? Text.snakeToCamel(name) : name)
