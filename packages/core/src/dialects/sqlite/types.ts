// A column of SQLite holds any value, and converts some by its affinity. So how a field is stored follows from the two
// together: `declaredType` is what the catalog says, and `typeFor` adds what the field says.

import type { ColumnType, TypeFamily } from "../../base/catalog.ts"
import { elementOf, type Form } from "../../base/form.ts"
import type { Id } from "../../base/mapped.ts"
import { quote } from "../common/identifiers.ts"
import { numberIdentity } from "../common/numbers.ts"
import type { DateStorage } from "./options.ts"

export type Affinity = "integer" | "real" | "numeric" | "text" | "none"

/**
 * Which of SQLite's four kinds of value a text stands for.
 * - number: an integer if it is whole, and else a real.
 * - mixed: a number if it reads as one, since numeric affinity would make it one, and else text.
 * - blob: the text is hexadecimal.
 * - any: text follows a `'`, a blob an `x`, and a number nothing.
 */
export const storages = ["integer", "real", "number", "mixed", "text", "blob", "any"] as const

export type Storage = (typeof storages)[number]

/**
 * What a Drizzle column says in `Form.storage`, besides a `DateStorage`. With "driver", a custom type gets the value as
 * a driver would give it. With "numeric", Drizzle has made its value from a number.
 */
export type HostStorage = "json" | "json bytes" | "digit bytes" | "buffer" | "numeric" | "driver"

export interface SqliteType extends ColumnType {
  readonly affinity: Affinity
  /** What the declared type suggests, whichever field maps it. */
  readonly declaredFamily: TypeFamily
  readonly storage: Storage
  /** The decimal places in the declared type. SQLite does not enforce them. */
  readonly scale: number | undefined
  /** The field holds a decimal as a string, so no digit may be off. */
  readonly isDecimal: boolean
  /** For a time. */
  readonly dates: DateStorage | undefined
  /** In lower case. Undefined in a view, where the catalog does not tell. */
  readonly collation: string | undefined
}

/** Core hands back the types that this dialect made. */
export const own = (type: ColumnType): SqliteType => type as SqliteType

/** SQLite's own rules, in its order. */
function affinityOf(declared: string, isStrict: boolean): Affinity {
  if (/int/i.test(declared)) return "integer"
  if (/char|clob|text/i.test(declared)) return "text"
  if (/blob|^$/i.test(declared) || (isStrict && /^any$/i.test(declared))) return "none"
  return /real|floa|doub/i.test(declared) ? "real" : "numeric"
}

const familiesByName: ReadonlyArray<readonly [RegExp, TypeFamily]> = [
  [/^json/i, "json"],
  [/^bool/i, "boolean"],
  [/^(datetime|timestamp)/i, "timestamp"],
  [/^date\b/i, "date"],
  [/^(numeric|decimal|number|money)/i, "numeric"],
  [/blob/i, "bytes"]
]

const byAffinity: Readonly<Record<Affinity, readonly [TypeFamily, Storage]>> = {
  integer: ["integer", "integer"],
  real: ["float", "real"],
  numeric: ["other", "mixed"],
  text: ["text", "text"],
  none: ["other", "any"]
}

export const castOf = (storage: Storage): string => `stored_${storage}`

export function declaredType(declared: string, collation: string | undefined, isStrict = false): SqliteType {
  const affinity = affinityOf(declared, isStrict)
  const [usual, storage] = byAffinity[affinity]
  const family = (usual === "other" && familiesByName.find(([name]) => name.test(declared))?.[1]) || usual
  const [, precision, places] = (family === "numeric" && /\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)/.exec(declared)) || []
  const isLoose = collation !== undefined && collation !== "binary"
  return {
    family,
    declaredFamily: family,
    name: declared.toLowerCase(),
    declared: declared || "untyped",
    affinity,
    storage,
    cast: castOf(storage),
    scale: precision === undefined ? undefined : Number(places ?? 0),
    isDecimal: false,
    dates: undefined,
    collation,
    looseEquality: isLoose,
    looseCollation: isLoose ? quote(collation) : null,
    isArray: false,
    isCompound: false,
    conversion: null,
    modifier: -1,
    labels: null
  }
}

type Choices = Partial<Record<Affinity, Storage>>

const asText: Choices = { text: "text", none: "text", numeric: "mixed" }
const asInteger: Choices = { integer: "integer", numeric: "integer", none: "integer" }
const asNumber: Choices = { integer: "integer", real: "real", numeric: "number", none: "number" }

export const hostStorage = ({ storage }: Form): HostStorage | undefined => storage as HostStorage | undefined

export function holdsJson(form: Form, type: ColumnType | undefined): boolean {
  const { kind, hint } = form
  if (kind === "json" || kind === "array" || hint === "jsonText" || form.storage?.startsWith("json")) return true
  const isDeclared = type !== undefined && own(type).declaredFamily === "json"
  return isDeclared && (kind === "boolean" || (kind === "unknown" && hostStorage(form) !== "driver"))
}

export const isTextual = (dates: DateStorage | undefined): boolean => dates === "iso" || dates === "datetime"

/** Undefined if the column cannot hold the field. */
function holding(form: Form, type: SqliteType, dates?: DateStorage): readonly [TypeFamily, Storage | undefined] {
  const { affinity, declaredFamily } = type
  if (form.storage?.endsWith(" bytes")) return [holdsJson(form, type) ? "json" : "numeric", "blob"]
  // The items of an array may still need a converter.
  if (holdsJson(form, type)) return ["json", elementOf(form).kind === "opaque" ? undefined : asText[affinity]]
  const number = asNumber[affinity]
  const numberFamily = number === "integer" ? "integer" : "numeric"
  switch (form.kind) {
    case "number":
      return [number === "real" ? "float" : numberFamily, number]
    case "bigint":
      return ["integer", asInteger[affinity]]
    case "boolean":
      return ["boolean", asInteger[affinity]]
    case "bytes":
      return ["bytes", affinity === "none" || declaredFamily === "other" ? "blob" : undefined]
    case "date": {
      const storage = isTextual(dates) ? asText[affinity] && "text" : asInteger[affinity]
      return ["timestamptz", dates === undefined ? byAffinity[affinity][1] : storage]
    }
    case "string": {
      const isNumber = declaredFamily === "numeric" || affinity === "integer" || affinity === "real"
      if (form.hint === "numeric" || (isNumber && form.hint === undefined)) return [numberFamily, number ?? "text"]
      const isTime = form.hint === "timestamp" || form.hint === "timestamptz" || dates !== undefined
      return [isTime ? "timestamptz" : "text", asText[affinity]]
    }
    case "unknown":
      return declaredFamily === "numeric" ? ["numeric", "number"] : byAffinity[affinity]
    default:
      return ["other", undefined]
  }
}

export const fits = (form: Form, type: ColumnType): boolean => holding(form, own(type))[1] !== undefined

/** `dates` is given for a field that holds a time. Undefined if the column cannot hold the field. */
export function typeFor(form: Form, type: SqliteType, dates: DateStorage | undefined): SqliteType | undefined {
  const [family, storage] = holding(form, type, dates)
  if (storage === undefined) return undefined
  const hasText = storage === "text" || storage === "mixed" || storage === "any"
  return {
    ...type,
    family,
    storage,
    cast: castOf(storage),
    dates: family === "timestamptz" ? dates : undefined,
    isDecimal: form.kind === "string" && family === "numeric",
    looseEquality: hasText && type.collation !== "binary",
    looseCollation: hasText ? type.looseCollation : null
  }
}

/** A number that is kept as text or bytes, which SQLite neither adds nor orders as a number. */
export const isSpeltNumber = (type: ColumnType): boolean =>
  type.family === "numeric" && ["text", "blob"].includes(own(type).storage)

export const holdsNumbers = ({ storage }: SqliteType): boolean =>
  storage === "integer" || storage === "real" || storage === "number"

const asciiLowerCase = (text: string): string => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())

/** SQLite compares names as NOCASE does. */
export const foldedName: (name: string) => string = asciiLowerCase

export function identityOf(given: ColumnType): (text: string) => Id {
  const type = own(given)
  if (holdsNumbers(type)) return numberIdentity
  if (!type.looseEquality) return (text) => text
  if (type.collation === "nocase") return asciiLowerCase
  return type.collation === "rtrim" ? (text) => text.replace(/(?<! ) +$/, "") : (text) => text
}
