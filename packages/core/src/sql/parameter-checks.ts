import { checkSameCopy } from "../base/copies.ts"
import { ParameterError } from "../base/errors.ts"
import { Mismatch } from "../base/mismatch.ts"
import type { ParsedText, Placeholder, SqlType } from "../base/sql-text.ts"
import type { SqlParameters } from "../dialect.ts"
import { lineAt } from "./query-lines.ts"

export function checkedParse(text: unknown, parse: SqlParameters["parse"]): ParsedText {
  checkSameCopy(text, "an Sql fragment")
  if (typeof text !== "string") throw new ParameterError({ message: "Give the SQL as a string or an Sql fragment." })
  const parsed = parse(text)
  if (parsed.problem === undefined) return parsed
  throw new ParameterError({
    message: `${parsed.problem.message} See its line ${lineAt(text, parsed.problem.offset)}.`
  })
}

/** Refuses an array for names, an object for positions, and an array that does not match the positions one to one. */
export function checkStyle(placeholders: ReadonlyArray<Placeholder>, params: unknown): void {
  const message = styleProblem(placeholders, params)
  if (message !== undefined) throw new ParameterError({ message })
}

function styleProblem(placeholders: ReadonlyArray<Placeholder>, params: unknown): string | undefined {
  if (params !== undefined && typeof params !== "object") return "Give the parameters as an object or an array."
  const positions = new Set(placeholders.flatMap(({ source }) => (typeof source === "number" ? source : [])))
  if (positions.size === 0 && placeholders.length > 0) {
    return Array.isArray(params) ? "The SQL has :name parameters. Give them as an object, not an array." : undefined
  }
  for (let position = 1; position <= positions.size; position++) {
    if (!positions.has(position)) return `The SQL skips $${position}. Number its parameters from $1 with no gaps.`
  }
  if (!Array.isArray(params)) {
    return positions.size > 0 ? "The SQL has $1 parameters. Give their values as an array." : undefined
  }
  if (params.length === positions.size) return undefined
  return `The SQL takes ${positions.size} positional values and was given ${params.length}. Give one for each of $1, $2 and so on.`
}

export function checkedType(sqlType: unknown, dialect: SqlParameters): SqlType {
  const type = dialect.parseType(sqlType)
  if (type !== undefined) return type
  throw new Mismatch("the name of an SQL type", "other text", 'Write it like "int", "text[]" or "shop.status".')
}

export function missingParameter({ label }: Placeholder): ParameterError {
  const hint = label.startsWith(":") ? " If the colon does not start a parameter, put a space after it." : ""
  return new ParameterError({
    parameter: parameterOf(label),
    message: `The parameter ${label} is missing or undefined. Give it a value, or null for SQL NULL.${hint}`
  })
}

/** Runs `work`, and reports a value that it refuses against the parameter with this label. */
export function blaming<A>(label: string | undefined, work: () => A): A {
  try {
    return work()
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error
    const subject = label === undefined ? "the query" : `the parameter ${label}`
    throw new ParameterError({
      parameter: label && parameterOf(label),
      message: `Cannot bind ${subject}: ${error.explanation}`
    })
  }
}

const parameterOf = (label: string): string => label.replace(/^:/, "")
