// What a column will give back, as far as that can be told before it is written.

import type { ColumnType } from "../../base/catalog.ts"
import { canonicalTime, secondDigits } from "./temporal.ts"
import { isTemporal } from "./types.ts"

const plainNumber = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/

/** A time is given in UTC. The server may print another offset, which a field's checks are not expected to mind. */
export function storedText(text: string, type: ColumnType): string | undefined {
  const { family, name, modifier, labels } = type
  if (labels !== null || family === "json" || family === "bytes" || family === "boolean") return text
  if (family === "uuid") return type.isArray || text.length === 36 ? text.toLowerCase() : undefined
  if (type.isArray) return family === "integer" || (family === "text" && name !== "bpchar") ? text : undefined
  switch (family) {
    case "text":
      return name === "bpchar" ? text + " ".repeat(Math.max(0, modifier - 4 - [...text].length)) : text
    case "integer":
    case "float":
      return plainNumber.test(text) && !/\.\d*0$/.test(text) ? text : undefined
    case "numeric":
      return scaled(text, modifier)
    case "date":
      return /^\d{4}-\d\d-\d\d$/.test(text) ? text : undefined
    case "timestamp":
    case "timestamptz":
      return canonicalTime(text, family === "timestamptz")
        .replace("T", " ")
        .replace("Z", "+00")
    default:
      return undefined
  }
}

function scaled(text: string, modifier: number): string | undefined {
  if (!plainNumber.test(text)) return undefined
  if (modifier < 0) return text
  // The scale is a signed number of eleven bits.
  const scale = (((modifier - 4) & 0x7ff) ^ 0x400) - 0x400
  const point = text.indexOf(".")
  if (scale === (point < 0 ? 0 : text.length - point - 1)) return text
  const [whole, fraction = ""] = text.split(".")
  if (scale < 0 || /[1-9]/.test(fraction.slice(scale))) return undefined
  return scale === 0 ? whole : `${whole}.${fraction.padEnd(scale, "0").slice(0, scale)}`
}

/** A bigint beyond this makes a lone write withdraw, unless its field can hold it. */
export const largestSafe = String(Number.MAX_SAFE_INTEGER)

const largestDrawn: Readonly<Record<string, string>> = { int2: "32767", int4: "2147483647", int8: largestSafe }

const clock =
  /^(now\(\)|(clock|statement|transaction)_timestamp\(\)|(CURRENT_TIMESTAMP|LOCALTIMESTAMP)(\(\d\))?|CURRENT_DATE)$/

const randomUuid = /^\(?(?:\w+\.)?(?:gen_random_uuid|uuid_generate_v4|uuidv([47]))\(\)(?:\)::text)?$/

const constant = /^(?:'((?:[^'\\]|'')*)'::[\w ."[\]]+|(-?\d+(?:\.\d+)?|true|false))$/

/** `expression` is as the server prints it. */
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
  if (largest !== undefined && (isIdentity || /^nextval\('[^']+'::regclass\)$/.test(expression ?? "")))
    return ["1", largest]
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
