import type { ColumnInfo, ColumnType, TableInfo, TypeFamily } from "../../base/catalog.ts"
import { elementOf, type Form } from "../../base/form.ts"
import type { Id } from "../../base/mapped.ts"
import { fits64Bits, numberIdentity } from "../common/numbers.ts"
import { usualSpelling } from "./spelling.ts"
import { canonicalTime } from "./temporal.ts"

const families: Readonly<Record<string, TypeFamily>> = {
  int2: "integer",
  int4: "integer",
  int8: "integer",
  oid: "integer",
  numeric: "numeric",
  float4: "float",
  float8: "float",
  bool: "boolean",
  text: "text",
  varchar: "text",
  bpchar: "text",
  name: "text",
  citext: "text",
  uuid: "uuid",
  date: "date",
  timestamp: "timestamp",
  timestamptz: "timestamptz",
  bytea: "bytes",
  json: "json",
  jsonb: "json"
}

export const familyOf = (typeName: string): TypeFamily =>
  (Object.hasOwn(families, typeName) && families[typeName]) || "other"

/** For a built-in type that no catalog has described. */
export const plainType = (name: string, declared: string): ColumnType => ({
  family: familyOf(name),
  name,
  isArray: false,
  cast: name,
  conversion: null,
  declared,
  modifier: -1,
  looseEquality: false,
  looseCollation: null,
  isCompound: false,
  labels: null
})

/** The number of the transaction that last wrote the row. It is read as a bigint. */
const xmin: ColumnInfo = {
  name: "xmin",
  type: plainType("int8", "xid"),
  nullable: false,
  hasDefault: true,
  nextDefault: null,
  defaultSamples: ["3", "4294967295"],
  computed: true,
  isSystem: true
}

/** The server cannot give it back from a write to a partitioned table. */
export const systemVersion = (name: string, { isView, isPartitioned }: TableInfo): ColumnInfo | undefined =>
  name === xmin.name && !isView && !isPartitioned ? xmin : undefined

export const isTemporal = ({ family }: ColumnType): boolean =>
  family === "date" || family === "timestamp" || family === "timestamptz"

const accepted: Readonly<Record<Exclude<Form["kind"], "array" | "string" | "unknown">, ReadonlyArray<TypeFamily>>> = {
  number: ["integer", "numeric", "float", "json"],
  bigint: ["integer", "numeric"],
  boolean: ["boolean", "json"],
  date: ["date", "timestamp", "timestamptz"],
  bytes: ["bytes"],
  json: ["json"],
  opaque: []
}

/** Whether a field of this form can hold the column's values. A string holds any type as its text. */
export function fits(form: Form, type: ColumnType): boolean {
  if (form.kind === "unknown") return true
  if (form.kind === "array") {
    if (!type.isArray) return type.family === "json"
    // The elements of box[] are not separated by commas.
    return type.name !== "box" && fits(elementOf(form), { ...type, isArray: false })
  }
  if (form.hint !== undefined) {
    const family = form.hint === "jsonText" ? "json" : form.hint
    const wider = family === "numeric" && type.family === "integer"
    if (type.isArray || (family !== type.family && !wider)) return false
  }
  return form.kind === "string" || (!type.isArray && accepted[form.kind].includes(type.family))
}

/** The form for a field whose Schema does not say: what a driver would give, where that is exact. */
export function naturalForm(type: ColumnType): Form {
  if (type.isArray) return { kind: "array", item: naturalForm({ ...type, isArray: false }) }
  if (type.family === "json") return { kind: "json", open: true }
  if (type.family === "boolean" || type.family === "bytes") return { kind: type.family }
  const isNumber = type.family === "float" || (type.family === "integer" && type.name !== "int8")
  return { kind: isNumber ? "number" : "string" }
}

/** Whether every text that passes the checks for this form means the same value as the one that the column then holds. */
export function storesAsWritten({ kind }: Form, { isArray, family, name, labels }: ColumnType): boolean {
  if (isArray || kind === "unknown") return false
  if (kind === "string") return name === "text" || name === "varchar" || labels !== null
  return family === "integer" || family === "boolean" || (family === "timestamptz" && kind === "date")
}

/** Maps a value's text to something that is `===` whenever the database holds the values equal. */
export function identityOf(type: ColumnType): (text: string) => Id {
  if (type.isArray) return (text) => text
  switch (type.family) {
    case "integer":
    case "numeric":
      return numberIdentity
    case "uuid":
      return (text) => text.replace(/[-{}]/g, "").toLowerCase()
    case "timestamp":
    case "timestamptz":
      return (text) => canonicalTime(text, type.family === "timestamptz")
    default:
      return type.name === "bpchar" ? unpadded : (usualSpelling(type) ?? ((text) => text))
  }
}

export const unpadded = (text: string): string => text.replace(/(?<! ) +$/, "")

/** For the text of a whole number. */
export function inRange({ name }: Pick<ColumnType, "name">, text: string): boolean {
  if (name === "int8") return fits64Bits(text)
  const value = Number(text)
  if (name === "oid") return value >= 0 && value < 2 ** 32
  const bound = name === "int2" ? 2 ** 15 : 2 ** 31
  return value >= -bound && value < bound
}
