import { Mismatch, typeName } from "../../base/mismatch.ts"
import { checkDepth, isPlainObject } from "../../base/values.ts"
import { fitsNumber } from "./numbers.ts"
import { checkedText } from "./text.ts"

const longNumber = /[\d.]{16}|\d[eE]/

export function parseJson(text: string): unknown {
  if (longNumber.test(text)) {
    // Escapes go first, so that the pattern for strings has nothing to backtrack over.
    for (const [token] of text.replace(/\\./g, "").matchAll(/"[^"]*"|-?\d[\d.eE+-]*/g)) {
      if (!token.startsWith('"') && !fitsNumber(token)) {
        throw new Mismatch(
          "JSON whose numbers fit a JavaScript number",
          "a number that would lose digits",
          "Map the column with Pg.JsonText."
        )
      }
    }
  }
  return JSON.parse(text)
}

export function jsonText(value: unknown): string {
  checkJson(value, 0)
  return JSON.stringify(value)
}

/** Refuses all that JSON.stringify would change. An undefined property counts as absent. */
function checkJson(value: unknown, depth: number): void {
  checkDepth(depth)
  if (typeof value === "string") {
    checkedText(value)
  } else if (Array.isArray(value)) {
    for (const item of value) checkJson(item, depth + 1)
  } else if (isPlainObject(value)) {
    for (const [name, item] of Object.entries(value)) {
      checkedText(name)
      if (item !== undefined) checkJson(item, depth + 1)
    }
  } else if (value !== null && typeof value !== "boolean" && !Number.isFinite(value)) {
    throw new Mismatch(
      "a JSON value",
      typeof value === "number" ? "a number that is not finite" : typeName(value),
      "Convert it first, for instance with a Schema transformation."
    )
  }
}

/** For a parameter. Leaving out an undefined property would make `doc @> :filter` match more rows than was meant. */
export function completeJson(value: unknown): string {
  const text = jsonText(value)
  if (holdsUndefined(value)) throw new Mismatch("a JSON value", "undefined", "Use null, or leave the property out.")
  return text
}

function holdsUndefined(value: unknown): boolean {
  return (
    value === undefined || (typeof value === "object" && value !== null && Object.values(value).some(holdsUndefined))
  )
}
