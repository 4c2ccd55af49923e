import type { Passage } from "../../base/catalog.ts"
import { type Form, isOpen } from "../../base/form.ts"
import { Damaged } from "../../base/mismatch.ts"
import { isPlainObject, jsonNull } from "../../base/values.ts"

export const castRemedy = "Cast the column to text in the query, or let the select helper write the select list."

/** Throws for a document that a driver, host or plugin has parsed, if that may have altered it. */
export function checkedJson(value: unknown, form: Form, passage: Passage): unknown {
  if (passage.recoverable) throw new Damaged("JSON", "JSON that the driver has parsed", castRemedy)
  const remedy = "Select the column as text and map it with Schema.fromJsonString, or use the select helper."
  if (passage.hostParsed && form.kind !== "unknown" && (typeof value === "number" || typeof value === "boolean")) {
    throw new Damaged("JSON", `a ${typeof value} that Drizzle may have made from a JSON string`, remedy)
  }
  const { renamesJsonKeys, parsesJsonText } = passage.traits
  if ((passage.savable || isOpen(form)) && (renamesJsonKeys || parsesJsonText) && someNested(value, isPlainObject)) {
    const cause = renamesJsonKeys ? "whose keys a plugin renames" : "whose strings a plugin parses"
    const option = renamesJsonKeys ? "Give CamelCasePlugin { maintainNestedObjectKeys: true }. Or: " : ""
    throw new Damaged("JSON as stored", `JSON ${cause}`, option + remedy)
  }
  if (form.kind !== "unknown" && someNested(value, isRoundedInteger)) {
    throw new Damaged(
      "JSON as stored",
      "a number too large to be exact",
      "Select the column as text, into Pg.JsonText."
    )
  }
  return value === null && form.hint === "json" ? jsonNull : value
}

const isRoundedInteger = (value: unknown): boolean =>
  typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER

export function someNested(value: unknown, test: (value: unknown) => boolean): boolean {
  const waiting = [value]
  for (const item of waiting) {
    if (test(item)) return true
    if (Array.isArray(item) || isPlainObject(item)) for (const inner of Object.values(item)) waiting.push(inner)
  }
  return false
}
