// What a column will give back, as far as that can be told before it is written.

import type { ColumnType } from "../../base/catalog.ts"
import { canonicalTime } from "./temporal.ts"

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
