import * as Equal from "effect/Equal"
import * as Schema from "effect/Schema"
import { markAsOurs } from "./copies.ts"
import { limits } from "./limits.ts"
import { Mismatch } from "./mismatch.ts"

export type Row = Record<string, unknown>

/** JSON's own `null`, for a column in which it must stay apart from SQL NULL. */
export interface JsonNull {
  readonly _tag: "JsonNull"
  toJSON(): null
}

class JsonNullValue implements JsonNull {
  static {
    markAsOurs(JsonNullValue)
  }

  readonly _tag = "JsonNull"
  // `structuredClone` leaves a plain object. No JSON holds NaN, so this tells that from a document with the same tag.
  readonly notJson = Number.NaN
  toJSON(): null {
    return null
  }
}

/** The value of a `Pg.Json` field whose column holds JSON `null` rather than SQL NULL. */
export const jsonNull: JsonNull = Object.freeze(new JsonNullValue())

export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== "object" || value === null) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

const isSchemaInstance = (value: object): boolean => Schema.isSchema(value.constructor)

/** Whether the own enumerable properties are all there is to the value. */
const isTransparent = (value: object): boolean =>
  Array.isArray(value) || isPlainObject(value) || isSchemaInstance(value)

export function checkDepth(depth: number): void {
  if (depth > limits.jsonDepth) {
    throw new Mismatch(`at most ${limits.jsonDepth} levels of nesting`, "a deeper or circular value")
  }
}

/** For values that Rowbound made itself. */
export function freezeDeep<A>(value: A, depth = 0): A {
  if (typeof value !== "object" || value === null || !isTransparent(value)) return value
  checkDepth(depth)
  for (const item of Object.values(value)) freezeDeep(item, depth + 1)
  return Object.freeze(value)
}

const isClonedJsonNull = (value: Row): boolean => value._tag === "JsonNull" && Number.isNaN(value.notJson)

/** One level of a copy. An instance of an unknown class cannot be copied, and is given as it is. */
export function copyWith(value: object, copyItem: (item: unknown) => unknown): unknown {
  if (Array.isArray(value)) return Array.from(value, (item) => copyItem(item))
  if (isPlainObject(value)) return isClonedJsonNull(value) ? jsonNull : copyFields(value, copyItem)
  if (value instanceof Date) return new Date(value.getTime())
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value)
  if (!isSchemaInstance(value)) return value
  const SchemaClass = value.constructor as new (fields: Row, options: Schema.MakeOptions) => unknown
  return new SchemaClass(copyFields(value, copyItem), { disableChecks: true })
}

export function copyFields(value: object, copyItem: (item: unknown) => unknown): Row {
  const copy: Row = { ...value }
  for (const name of Object.keys(copy)) {
    const item = copy[name]
    if (typeof item === "object" && item !== null) copy[name] = copyItem(item)
  }
  return copy
}

/** For values that the user passed in, which stay theirs to change. */
export function copyDeep(value: unknown, depth = 0): unknown {
  if (typeof value !== "object" || value === null) return value
  checkDepth(depth)
  return copyWith(value, (item) => copyDeep(item, depth + 1))
}

export const frozenCopy = (value: unknown): unknown =>
  typeof value === "object" && value !== null ? freezeDeep(copyDeep(value)) : value

/** Whether the value can have been changed in place, so that comparing it with its past proves nothing. */
export function isMutable(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false
  if (isTransparent(value)) return Object.values(value).some(isMutable)
  return !Equal.isEqual(value) && value !== jsonNull
}

/** True only when the values are surely the same: an instance of an unknown class equals only itself. */
export function sameValue(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false
  if (a instanceof Date) return b instanceof Date && a.getTime() === b.getTime()
  if (a instanceof Uint8Array) {
    return b instanceof Uint8Array && a.length === b.length && a.every((byte, index) => byte === b[index])
  }
  if (!isTransparent(a)) return Equal.isEqual(a) && Equal.equals(a, b)
  if (isPlainObject(a) ? !isPlainObject(b) : a.constructor !== b.constructor) return false
  const names = Object.keys(a)
  return (
    names.length === Object.keys(b).length &&
    names.every((name) => Object.hasOwn(b, name) && sameValue((a as Row)[name], (b as Row)[name]))
  )
}

const blankLists: Array<ReadonlyArray<undefined>> = []

/** For a short list that is filled by position. One that grows by assignment takes far more memory. */
export function blanks(length: number): Array<undefined> {
  blankLists[length] ??= Array.from({ length }, () => undefined)
  return blankLists[length].slice()
}
