// SQLite infers no type for a parameter, so each value is bound as what it is.

import { Mismatch, typeName } from "../../base/mismatch.ts"
import type { SqlType } from "../../base/sql-text.ts"
import { raw, sql, type Template } from "../../base/template.ts"
import { isPlainObject } from "../../base/values.ts"
import type { SqlParameters } from "../../dialect.ts"
import { parserOf } from "../../sql/placeholders.ts"
import { quote } from "../common/identifiers.ts"
import { completeJson } from "../common/json.ts"
import { checkedText } from "../common/text.ts"
import { boundCell, type Cell, cellOf } from "./cells.ts"
import { rowsQuery } from "./lists.ts"
import type { DateStorage } from "./options.ts"
import { syntax } from "./syntax.ts"
import { storedText } from "./times.ts"
import { castOf, isTextual, type Storage, storages } from "./types.ts"
import { writerFor } from "./write-text.ts"

/** A cast in SQLite never fails, and makes 0 of a word. So a value is checked and bound as that type instead. */
const namedTypes: Readonly<Record<string, Storage>> = {
  integer: "integer",
  int: "integer",
  bigint: "integer",
  real: "real",
  numeric: "number",
  text: "text",
  blob: "blob",
  json: "text"
}

/** The fields of an entity come as texts, each with the `cast` of its column. */
const storedTypes = new Map(storages.map((storage) => [castOf(storage), storage]))

function parseType(text: unknown): SqlType | undefined {
  const element = typeof text === "string" ? text.trim().toLowerCase() : ""
  return Object.hasOwn(namedTypes, element) || storedTypes.has(element) ? { element, isArray: false } : undefined
}

function qualifiedName(names: ReadonlyArray<unknown>): Template {
  if (names.length > 0 && names.every((name) => typeof name === "string" && name !== ""))
    return raw(names.map((name) => quote(checkedText(name as string))).join("."))
  throw new Mismatch("a name", "something else", "Check what Sql.identifier is given.")
}

export function parametersWith(dates: DateStorage | undefined): SqlParameters {
  function cellFrom(value: unknown, type?: SqlType): Cell | null {
    if (value === null) return null
    if (value === undefined) throw new Mismatch("a value", "undefined", "Use null for SQL NULL.")
    const stored = type && storedTypes.get(type.element)
    if (stored !== undefined) return cellOf(stored, checkedText(String(value)))
    const plain = plainValue(value)
    const isReal = typeof plain === "number" && !Number.isSafeInteger(plain)
    const natural = typeof plain === "bigint" ? "integer" : isReal ? "real" : "any"
    const storage = (type && namedTypes[type.element]) ?? natural
    return cellOf(storage, writerFor(storage, type?.element ?? "SQLite")(plain))
  }

  function plainValue(value: unknown): unknown {
    if (value instanceof Date) return isTextual(dates) ? storedText(value, dates) : Number(storedText(value, dates))
    if (Array.isArray(value) || isPlainObject(value)) return completeJson(value)
    if (["string", "number", "bigint", "boolean"].includes(typeof value) || value instanceof Uint8Array) return value
    throw new Mismatch(
      "a string, number, bigint, boolean, Date, Uint8Array, array, plain object or null",
      typeName(value),
      "Convert it to one of these."
    )
  }

  return {
    limit: 32_766,
    syntax,
    parse: parserOf(syntax),
    parseType,
    bound: (value) => boundCell(cellFrom(value)),
    boundAs: (value, type) => boundCell(cellFrom(value, type)),
    boundJson: (value) => sql`json(${completeJson(value)})`,
    cast(expression, { element }) {
      // An entity's field can be given a type once more, which changes nothing.
      if (storedTypes.has(element)) return expression
      return element === "json" ? sql`json(${expression})` : sql`cast(${expression} as ${raw(element)})`
    },
    qualifiedName,
    among: (items, negated, type) =>
      // An empty list suits a row of any width.
      sql`${raw(negated ? "not in" : "in")} (${items.length === 0 ? raw("") : rowsQuery([items.map((item) => cellFrom(item, type))])})`,
    tupleRows(tuples, left) {
      const columns = left()?.map((_, index) => tuples.map((tuple) => cellFrom(tuple[index])))
      return columns && rowsQuery(columns)
    },
    protect: async (statement) => statement,
    checkSettings() {},
    // A list is bound as JSON.
    listDepth: 1_000
  }
}
