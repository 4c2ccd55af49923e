import { isPlainObject } from "@rowbound/core/plugin"
import type { SchemaModule } from "./load-modules.ts"

export interface Exported {
  readonly file: string
  /** The export's name, and then the property's if the export is an object of tables. */
  readonly path: ReadonlyArray<string>
  readonly value: unknown
}

/** Each value once, under its most direct name. */
export function exportedBy(modules: ReadonlyArray<SchemaModule>): ReadonlyArray<Exported> {
  const inside = ({ file, path, value }: Exported): Array<Exported> =>
    Object.keys(value as object)
      .sort()
      .map((name) => ({ file, path: [...path, name], value: Reflect.get(value as object, name) }))
  const direct = modules.flatMap(({ file, exports }) => inside({ file, path: [], value: exports }))
  const nested = direct.filter(({ value }) => isPlainObject(value)).flatMap(inside)
  const byValue = new Map<unknown, Exported>()
  for (const exported of [...direct, ...nested]) if (!byValue.has(exported.value)) byValue.set(exported.value, exported)
  return [...byValue.values()]
}

/** Whether the value is of one of Drizzle's classes. Unlike its `is`, this needs no import, which differs by version. */
export function isKind(value: unknown, kind: string): boolean {
  if (typeof value !== "object" || value === null) return false
  // A view is a proxy, whose `constructor` is not its class.
  const own: unknown = Object.getPrototypeOf(value)?.constructor
  for (let type = own; typeof type === "function"; type = Object.getPrototypeOf(type))
    if (Reflect.get(type, Symbol.for("drizzle:entityKind")) === kind) return true
  return false
}
