// What can be told of a column's default from its expression, as the server prints that.

import type { ColumnInfo, ColumnType } from "../../base/catalog.ts"
import { largestSafe, storedText } from "./foresight.ts"
import { secondDigits } from "./temporal.ts"
import { isTemporal } from "./types.ts"

const largestDrawn: Readonly<Record<string, string>> = { int2: "32767", int4: "2147483647", int8: largestSafe }

const clock =
  /^(now\(\)|(clock|statement|transaction)_timestamp\(\)|(CURRENT_TIMESTAMP|LOCALTIMESTAMP)(\(\d\))?|CURRENT_DATE)$/

const randomUuid = /^\(?(?:\w+\.)?(?:gen_random_uuid|uuid_generate_v4|uuidv([47]))\(\)(?:\)::text)?$/

const constant = /^(?:'((?:[^'\\]|'')*)'::[\w ."[\]]+|(-?\d+(?:\.\d+)?|true|false))$/

const nextValue = /^nextval\('[^']+'::regclass\)$/

/** A sequence can be renamed, and another given its name, which no write's check of the table would notice. */
export const withSequenceOid = (expression: string | null, oid: number | null): string | null =>
  oid !== null && nextValue.test(expression ?? "") ? `nextval('${oid}'::regclass)` : expression

/** No setting changes how these are printed or read. An enum's label is not among them, because it can be renamed. */
const steadyConstant =
  /^(?:-?\d+(?:\.\d+)?|true|false|'\{\}'::[\w ]+\[\]|'(?:[^'\\]|'')*'::(?:text|character varying|bpchar|smallint|integer|bigint|numeric|uuid|jsonb?))$/

export function inlineDefault(column: Omit<ColumnInfo, "defaultSamples">): string | undefined {
  const { hasDefault, inheritsDefault, nextDefault: expression, type } = column
  if (!hasDefault) return inheritsDefault ? undefined : "null"
  if (expression === null || type.conversion !== null) return undefined
  const isCall = /^nextval\((?:'\d+'::regclass|pg_get_serial_sequence\(E'.*'\))\)$|^gen_random_uuid\(\)$/s.test(
    expression
  )
  return isCall || clock.test(expression) || steadyConstant.test(expression) ? expression : undefined
}

export function defaultSamples(
  expression: string | null,
  isIdentity: boolean,
  type: ColumnType
): ReadonlyArray<string> | null {
  const [, quoted, bare] = constant.exec(expression ?? "") ?? []
  const given = quoted?.replaceAll("''", "'") ?? bare
  const stored = given === undefined ? undefined : storedText(given, type)
  if (stored !== undefined) return [stored]
  if (type.isArray) return null
  const largest = largestDrawn[type.name]
  if (largest !== undefined && (isIdentity || nextValue.test(expression ?? ""))) return ["1", largest]
  if (isTemporal(type) && clock.test(expression ?? "")) return [sampleTime(type)]
  const uuid = randomUuid.exec(expression ?? "")
  return uuid && [`a0eebc99-9c0b-${uuid[1] ?? 4}ef8-bb6d-6bb9bd380a11`]
}

function sampleTime(type: ColumnType): string {
  const day = new Date().toISOString().slice(0, 10)
  if (type.family === "date") return day
  const fraction = ".123456".slice(0, secondDigits(type) + 1).replace(/\.$/, "")
  return `${day} 04:05:06${fraction}${type.family === "timestamptz" ? "+00" : ""}`
}
