import type { Id } from "../../base/mapped.ts"
import { Mismatch } from "../../base/mismatch.ts"

/** Digits and exponent without redundant zeros, so that equal numbers have equal text. Undefined for other text. */
export function decimalParts(text: string): { readonly digits: string; readonly exponent: number } | undefined {
  const [, sign, whole = "", fraction = "", exponent = "0"] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? []
  const all = whole + fraction
  if (all === "") return undefined
  let end = all.length
  while (all[end - 1] === "0") end--
  if (end === 0) return { digits: "0", exponent: 0 }
  return {
    digits: (sign === "-" ? "-" : "") + all.slice(0, end).replace(/^0+/, ""),
    exponent: Number(exponent) + whole.length - end
  }
}

const decimal = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|NaN|-?Infinity)$/

export const isDecimal = (text: string): boolean => decimal.test(text)

export function canonicalDecimal(text: string): string {
  const parts = decimalParts(text)
  return parts === undefined ? text : `${parts.digits}e${parts.exponent}`
}

/** Whether a JavaScript number prints as the same decimal. */
export const fitsNumber = (text: string): boolean => canonicalDecimal(String(Number(text))) === canonicalDecimal(text)

export function readNumber(text: string): number {
  const value = Number(text)
  // Up to 15 digits always survive a double.
  if (text.length <= 15 && /^-?\d+(\.\d+)?$/.test(text)) return value
  if (/^(NaN|-?Infinity)$/.test(text)) return value
  if (decimalParts(text) === undefined) throw new Mismatch("number", "string")
  if (fitsNumber(text) && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value
  throw new Mismatch("number", "more digits than a number can hold", "Map the column with Pg.BigInt or Pg.Numeric.")
}

export function readBigInt(text: string): bigint {
  const whole = /^(-?\d+)(?:\.0*)?$/.exec(text)?.[1]
  if (whole === undefined) throw new Mismatch("bigint", "text that is not a whole number")
  return BigInt(whole)
}

const shortInteger = /^-?\d{1,15}(?:\.0*)?$/

/** The same for all spellings of one number. */
export const numberIdentity = (text: string): Id =>
  shortInteger.test(text) ? Number(text) + 0 : longDecimalIdentity(text)

function longDecimalIdentity(text: string): Id {
  const canonical = canonicalDecimal(text)
  const value = Number(text)
  return Number.isSafeInteger(value) && canonicalDecimal(String(value)) === canonical ? value + 0 : canonical
}

/** For the text of a whole number. */
export const fits64Bits = (text: string): boolean =>
  text.length < 19 || BigInt.asIntN(64, BigInt(text)) === BigInt(text)
