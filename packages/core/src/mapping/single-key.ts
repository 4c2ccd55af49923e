import { formOf } from "../base/form.ts"
import { isPlainObject, type Row, sameValue } from "../base/values.ts"
import { typeSide } from "../entity/fields.ts"
import type { Model } from "../entity/model.ts"
import type { Slot } from "./slot.ts"

/**
 * Whether a key of one column is given as `{ id: value }`. Drizzle's types do not tell how many columns a table-level
 * key has, so they ask for that form.
 */
export function isNamedKey(model: Model, slot: Slot, key: unknown): boolean {
  if (typeof key !== "object" || key === null || !Object.hasOwn(key, slot.leaf.name)) return false
  if (key instanceof model.root.type) return true
  if (!["json", "unknown", "opaque"].includes(formOf(typeSide(slot.leaf)).kind)) return true
  // The value itself may be an object with a property of that name.
  return isPlainObject(key) && Object.keys(key).every((name) => model.field(name)) && !readsBack(slot, key)
}

function readsBack(slot: Slot, value: Row): boolean {
  try {
    return sameValue(slot.parse(slot.text(value)), value)
  } catch {
    return false
  }
}
