import * as Predicate from "effect/Predicate"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { DefinitionError } from "../base/errors.ts"
import { Mismatch, typeName } from "../base/mismatch.ts"
import { camelCase, wantedName } from "../base/names.ts"
import { isPlainObject, type Row } from "../base/values.ts"
import type { ValueRules } from "../dialect.ts"
import { own } from "../entity/fields.ts"
import type { Setting } from "./reader.ts"
import { checkColumns, type Reader, type Run, warnMissing } from "./reader.ts"
import type { Scope } from "./scope.ts"
import type { Node } from "./target.ts"

/** The standard does not list a schema's keys, but zod and valibot keep them under these names. */
function keysOf(schema: object): ReadonlyArray<string> | undefined {
  const listing = ["shape", "entries"]
    .map((name) => (Predicate.hasProperty(schema, name) ? schema[name] : undefined))
    .find(isPlainObject)
  return listing && Object.keys(listing)
}

/** Drivers disagree on how a bigint or numeric arrives. These are the other types that hold the same number exactly. */
function equivalents(value: unknown, values: ValueRules): ReadonlyArray<unknown> {
  if (typeof value !== "string" && typeof value !== "bigint" && !Number.isSafeInteger(value)) return []
  const text = String(value)
  if (!/^-?(0|[1-9]\d*)(\.\d+)?$/.test(text)) return []
  return (["number", "bigint", "string"] as const).flatMap((kind) => {
    try {
      return kind === typeof value ? [] : [values.textReader({ kind }, undefined, "utc")(text)]
    } catch {
      return []
    }
  })
}

const fieldOf = ({ path }: StandardSchemaV1.Issue): string | undefined => {
  const first = path?.[0]
  return first === undefined ? undefined : String(typeof first === "object" ? first.key : first)
}

export function standardReader(node: Node, schema: StandardSchemaV1, scope: Scope, setting: Setting): Reader {
  const { values } = setting
  const { naming, columns, defaults, ifNull = {}, ignore } = node.options
  const listed = keysOf(schema)
  const sources = (listed ?? [...scope.keys.keys()].map(camelCase)).map((name) => {
    const wanted = wantedName(name, naming, own(columns, name))
    return { name, column: wanted.name, key: ignore?.includes(name) ? undefined : scope.take(wanted) }
  })
  const validate = (input: unknown): StandardSchemaV1.Result<unknown> => {
    const result = schema["~standard"].validate(input)
    if (!(result instanceof Promise)) return result
    result.catch(() => {})
    throw new DefinitionError({
      subject: node.name,
      message: `The ${node.name} validates asynchronously, which a target may not.`
    })
  }
  const refusals = (input: Row): ReadonlyArray<StandardSchemaV1.Issue> => validate(input).issues ?? []
  const onlyKey = listed === undefined && sources.length === 1 ? sources[0]?.key : undefined

  const keys = sources.flatMap(({ key }) => key ?? [])

  function read(row: Row, _index: number, run: Run): unknown {
    checkColumns(row, keys, setting)
    const input: Row = Object.fromEntries(
      sources.flatMap(({ name, key }) => {
        const value = key === undefined ? own(defaults, name) : (row[key] ?? own(ifNull, name) ?? null)
        return value === undefined ? [] : [[name, value]]
      })
    )
    let result = validate(input)
    if (
      result.issues !== undefined &&
      onlyKey !== undefined &&
      result.issues.every((issue) => fieldOf(issue) === undefined)
    ) {
      // The schema does not want an object at all, so it is a scalar.
      const results = [row[onlyKey], ...equivalents(row[onlyKey], values)].map(validate)
      result = results.find(({ issues }) => issues === undefined) ?? (results[0] as typeof result)
    }
    for (let last: string | undefined; result.issues !== undefined; result = validate(input)) {
      const issue = result.issues[0] as StandardSchemaV1.Issue
      const field = fieldOf(issue)
      const value = field === undefined ? row[onlyKey ?? ""] : own(input, field)
      const fits = (other: unknown) =>
        refusals({ ...input, [field as string]: other }).every((it) => fieldOf(it) !== field)
      const other = field === undefined || field === last ? undefined : equivalents(value, values).find(fits)
      if (field === undefined || other === undefined) {
        const source = sources.find(({ name }) => name === field)
        const found = source !== undefined && source.key === undefined ? "no such column" : typeName(value)
        // The library's own message may quote the value.
        const expected =
          Predicate.hasProperty(issue, "expected") && typeof issue.expected === "string"
            ? issue.expected
            : "a value that passes its checks"
        throw new Mismatch(expected, found).at(field, source?.key ?? source?.column ?? onlyKey)
      }
      input[field] = other
      last = field
    }
    for (const { name, key, column } of sources) if (key === undefined) warnMissing(node, name, column, run)
    return result.value
  }
  return { keys, read }
}
