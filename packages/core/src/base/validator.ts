import * as Exit from "effect/Exit"
import * as Result from "effect/Result"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import * as SchemaIssue from "effect/SchemaIssue"
import * as SchemaParser from "effect/SchemaParser"
import { representationOf } from "./form.ts"
import { Mismatch, typeName } from "./mismatch.ts"

/** A Schema as plain functions that throw `Mismatch`. */
export interface Validator {
  /** Present when decoding changes nothing and can be checked without the Schema machinery. */
  readonly accepts: Guard | undefined
  readonly transforms: boolean
  readonly decode: (encoded: unknown) => unknown
  readonly encode: (value: unknown) => unknown
  /** For filters and keys: `price > -1` is a fair question although no price is negative. */
  readonly encodeUnchecked: (value: unknown) => unknown
}

type Guard = (value: unknown) => boolean

const formatIssue = SchemaIssue.makeFormatterDefault()

export const describeIssue = (issue: SchemaIssue.Issue): string =>
  formatIssue(issue)
    .replace(/\s*\n\s*/g, " ")
    .replace(/^Expected /, "")

export function validatorOf(ast: SchemaAST.AST, keepsUnknownKeys: boolean): Validator {
  const schema = Schema.make<Schema.Codec<unknown>>(ast)
  const transforms = SchemaAST.toType(ast) !== ast
  // A Struct drops keys that it does not know, and saving the field would then erase them.
  const options: SchemaAST.ParseOptions = keepsUnknownKeys && transforms ? { onExcessProperty: "error" } : {}
  const accepts = guardOf(ast)
  const through = (parse: ReturnType<typeof SchemaParser.decodeUnknownResult>, overrides?: SchemaAST.ParseOptions) => {
    const all = { ...options, ...overrides }
    return (input: unknown): unknown => {
      if (accepts?.(input)) return input
      const result = parse(input, all)
      if (Result.isFailure(result)) throw new Mismatch(describeIssue(result.failure), typeName(input))
      return transforms || !keepsUnknownKeys ? result.success : input
    }
  }
  const encode = SchemaParser.encodeUnknownResult(schema)
  return {
    accepts,
    transforms,
    decode: through(SchemaParser.decodeUnknownResult(schema)),
    encode: through(encode),
    encodeUnchecked: through(encode, { disableChecks: true })
  }
}

/** What decoding gives when the key is absent, if the Schema allows that. */
export function defaultOf(ast: SchemaAST.AST): (() => unknown) | undefined {
  if (!SchemaAST.isOptional(SchemaAST.toEncoded(ast))) return undefined
  const decode = SchemaParser.decodeUnknownExit(Schema.Struct({ value: Schema.make<Schema.Codec<unknown>>(ast) }))
  return () => {
    const exit = decode({})
    if (Exit.isFailure(exit)) throw new Mismatch("a default that passes the field's Schema", "one that does not")
    return exit.value.value
  }
}

const isValidDate: Guard = (value) => value instanceof Date && !Number.isNaN(value.getTime())

function guardOf(ast: SchemaAST.AST): Guard | undefined {
  const base = ast.encoding === undefined ? typeGuardOf(ast) : undefined
  if (base === undefined || ast.checks === undefined) return base
  const filters = ast.checks.flatMap(filtersOf)
  if (filters.length === 1 && representationOf(filters[0]?.annotations) === "effect/schema/isInt") {
    return Number.isSafeInteger
  }
  return (value) => {
    if (!base(value)) return false
    for (const filter of filters) if (filter.run(value, ast, {}) !== undefined) return false
    return true
  }
}

const filtersOf = (check: SchemaAST.Check<unknown>): ReadonlyArray<SchemaAST.Filter<unknown>> =>
  check._tag === "Filter" ? [check] : check.checks.flatMap(filtersOf)

function typeGuardOf(ast: SchemaAST.AST): Guard | undefined {
  switch (ast._tag) {
    case "String":
      return (value) => typeof value === "string"
    case "Number":
      return (value) => typeof value === "number"
    case "Boolean":
      return (value) => typeof value === "boolean"
    case "BigInt":
      return (value) => typeof value === "bigint"
    case "Null":
      return (value) => value === null
    case "Literal":
      return (value) => value === ast.literal
    case "Declaration":
      return representationOf(ast.annotations) === "effect/schema/Date" ? isValidDate : undefined
    case "Union": {
      const guards = ast.types.map(guardOf)
      if (guards.length === 0 || !guards.every((guard) => guard !== undefined)) return undefined
      if (ast.types.every(SchemaAST.isLiteral) && ast.types.every(({ checks }) => checks === undefined)) {
        const literals = new Set<unknown>(ast.types.map(({ literal }) => literal))
        return (value) => literals.has(value)
      }
      return guards.reduce((earlier, guard) => (value) => earlier(value) || guard(value))
    }
    default:
      return undefined
  }
}

export const isAnyString = (ast: SchemaAST.AST): boolean =>
  ast.checks === undefined && (ast._tag === "String" || (ast._tag === "Union" && ast.types.some(isAnyString)))
