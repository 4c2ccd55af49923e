import { isFromOtherCopy } from "./copies.ts"
import { MappingError } from "./errors.ts"

/**
 * A value that does not fit. Thrown inside the row mapper and the encoders, and turned into a tagged error by the
 * operation, which knows the entity and the row. It describes types only, never the value.
 */
export class Mismatch {
  field: string | undefined
  column: string | undefined
  target: string | undefined
  /** Counted from 1. */
  row: number | undefined

  constructor(
    readonly expected: string,
    readonly found: string,
    readonly remedy: string = ""
  ) {}

  /** The innermost place wins. */
  at(field: string | undefined, column: string | undefined, target?: string): this {
    this.field ??= field
    this.column ??= column
    this.target ??= target
    return this
  }

  get explanation(): string {
    return `expected ${this.expected}, found ${this.found}.${this.remedy === "" ? "" : ` ${this.remedy}`}`
  }
}

/** The host may have altered the value before Rowbound saw it. Reading the row again by key gives the exact one. */
export class Damaged extends Mismatch {}

/** The column is what refuses the value, so a migration may have made room for it. */
export class Unfit extends Mismatch {}

export function typeName(value: unknown): string {
  if (value === null) return "NULL"
  if (Array.isArray(value)) return "array"
  if (typeof value !== "object") return typeof value
  if (isFromOtherCopy(value)) return "an object from another copy of Rowbound, of which two are loaded"
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name
  return typeof name === "string" && name !== "Object" ? name : "object"
}

/** For `catch` blocks: places a mismatch, and leaves any other error as it is. */
export function placed(error: unknown, field: string | undefined, column?: string, target?: string): unknown {
  return error instanceof Mismatch ? error.at(field, column, target) : error
}

/** For `catch` blocks around the row mapper. */
export function unmappable(error: unknown, fallbackTarget: string, fallbackRow?: number): unknown {
  if (!(error instanceof Mismatch)) return error
  const { field, column, expected, found, target = fallbackTarget, row = fallbackRow } = error
  const where = [...(column === undefined ? [] : [`column ${column}`]), ...(row === undefined ? [] : [`row ${row}`])]
  const place = `${target}${field === undefined ? "" : `.${field}`}${where.length > 0 ? ` (${where.join(", ")})` : ""}`
  return new MappingError({ target, field, column, row, expected, found, message: `${place}: ${error.explanation}` })
}
