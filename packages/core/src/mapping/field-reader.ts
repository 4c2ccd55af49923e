import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Result from "effect/Result"
import type * as Schema from "effect/Schema"
import * as SchemaIssue from "effect/SchemaIssue"
import { Mismatch, placed } from "../base/mismatch.ts"
import type { Shortcut } from "../base/specialize.ts"
import { describeIssue } from "../base/validator.ts"
import { freezeDeep, type Row } from "../base/values.ts"
import type { Field, Leaf } from "../entity/fields.ts"
import { leavesOf } from "../entity/fields.ts"
import type { CellReader } from "./cell.ts"

export type FieldReader = (row: Row) => unknown

/** Where a leaf's value is in a row, and how to read it. Without a key, `read` supplies a default. */
export interface Source {
  readonly key: string | undefined
  readonly column: string | undefined
  readonly read: CellReader
  readonly shortcut?: Shortcut | undefined
}

export function fieldReader(field: Field, sourceOf: (leaf: Leaf) => Source): FieldReader {
  if (field.kind === "leaf") {
    const { key, column, read } = sourceOf(field)
    return (row) => {
      try {
        return read(key === undefined ? null : row[key])
      } catch (error) {
        throw placed(error, field.name, column)
      }
    }
  }
  const readers = field.fields.map((inner) => [inner.path.at(-1) as string, fieldReader(inner, sourceOf)] as const)
  const keys = leavesOf(field.fields).flatMap((leaf) => sourceOf(leaf).key ?? [])
  return (row) => {
    if (field.nullable && keys.every((key) => row[key] === null)) return null
    try {
      return freezeDeep(makeValid(field.schema, Object.fromEntries(readers.map(([name, read]) => [name, read(row)]))))
    } catch (error) {
      throw placed(error, field.name)
    }
  }
}

/** Builds a Struct or Class from decoded fields, and runs the checks on the whole. */
export function makeValid(schema: Schema.Top, values: Row): unknown {
  const exit = Effect.runSyncExit(schema.makeEffect(values))
  if (Exit.isSuccess(exit)) return exit.value
  const issue = Result.getOrUndefined(Exit.findError(exit))
  throw new Mismatch(SchemaIssue.isIssue(issue) ? describeIssue(issue) : "a valid object", "object")
}
