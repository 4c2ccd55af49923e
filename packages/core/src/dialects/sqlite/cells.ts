// Values on their way to the database. The drivers bind a number as a real, and disagree about the rest, so all but
// doubles travel as text and are converted in SQL.

import * as Hex from "effect/encoding/Hex"
import type { ColumnType } from "../../base/catalog.ts"
import { raw, Template } from "../../base/template.ts"
import { fits64Bits } from "../common/numbers.ts"
import { own, type Storage } from "./types.ts"

/** One value that is not NULL. The text of a blob is hexadecimal. */
export interface Cell {
  readonly kind: "integer" | "real" | "text" | "blob"
  readonly text: string
}

/** Whether numeric affinity would turn the text into a number. */
export const looksNumeric = (text: string): boolean =>
  /^[ \t-\r]*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?[ \t-\r]*$/i.test(text)

const isInteger = (text: string): boolean => /^(?:0|-?[1-9]\d*)$/.test(text) && fits64Bits(text)

const numberCell = (text: string): Cell => ({ kind: isInteger(text) ? "integer" : "real", text })

/** In the case in which SQLite's `hex` gives it. */
export const hexOf = (bytes: Uint8Array): string => Hex.encode(bytes).toUpperCase()

export function cellOf(storage: Storage, text: string): Cell {
  switch (storage) {
    case "integer":
    case "number":
      return numberCell(text)
    case "mixed":
      return looksNumeric(text) ? numberCell(text) : { kind: "text", text }
    case "any":
      if (text.startsWith("'")) return { kind: "text", text: text.slice(1) }
      return text.startsWith("x") ? { kind: "blob", text: text.slice(1) } : numberCell(text)
    default:
      return { kind: storage, text }
  }
}

export const cellFor = (type: ColumnType, text: string | null | undefined): Cell | null =>
  text === null || text === undefined ? null : cellOf(own(type).storage, text)

export function boundReal(value: number): Template {
  if (Number.isFinite(value)) return new Template(["", ""], [value])
  // libSQL refuses to bind these. SQLite itself makes NULL of NaN.
  return raw(Number.isNaN(value) ? "null" : value > 0 ? "9e999" : "(-9e999)")
}

// The plus takes the cast's affinity away, which would otherwise convert the column that it is compared with.
const around = { integer: ["+cast(", " as integer)"], text: ["", ""], blob: ["unhex(", ")"] }

export function boundCell(cell: Cell | null): Template {
  if (cell === null) return new Template(["", ""], [null])
  return cell.kind === "real" ? boundReal(Number(cell.text)) : new Template(around[cell.kind], [cell.text])
}

/** A value for a column, or to compare with one. */
export const boundFor = (type: ColumnType, text: string | null | undefined): Template => boundCell(cellFor(type, text))
