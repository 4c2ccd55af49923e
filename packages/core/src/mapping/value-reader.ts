import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import { admitsNull } from "../base/form.ts"
import { Mismatch, placed } from "../base/mismatch.ts"
import { camelCase } from "../base/names.ts"
import { validatorOf } from "../base/validator.ts"
import { frozenCopy, type Row } from "../base/values.ts"
import { type Field, fieldsFrom, type Leaf, leavesOf } from "../entity/fields.ts"
import type { Fields } from "../entity/types.ts"
import { Cell } from "./cell.ts"
import { dottedFields } from "./dotted-fields.ts"
import { fieldReader, makeValid, type Source } from "./field-reader.ts"
import { fieldNames, missingField, passageOf, type Reader, type Run, type Setting } from "./reader.ts"
import type { Scope } from "./scope.ts"
import type { Node } from "./target.ts"

function sourceAt(leaf: Leaf, key: string, setting: Setting): Source {
  const read = new Cell(leaf, undefined, setting, false).driverReader({
    ...passageOf(setting, key),
    recoverable: false,
    savable: false
  })
  return { key, column: key, read }
}

const fieldsReader = (node: Node, schemas: Fields, scope: Scope, setting: Setting, initial?: Row): Reader =>
  objectReader(node, fieldsFrom(node.name, schemas, node.options), scope, setting, initial)

/** Reads the fields into a plain object, which leaves out those that have neither a column nor a default. */
function objectReader(node: Node, fields: ReadonlyArray<Field>, scope: Scope, setting: Setting, initial?: Row): Reader {
  let currentRun: Run
  const keys: Array<string> = []
  const isIgnored = (leaf: Leaf): boolean => node.options.ignore?.includes(leaf.path[0] as string) === true
  const keyOf = (leaf: Leaf) => (isIgnored(leaf) ? undefined : scope.take(...fieldNames(leaf, node)))
  const sourceOf = (leaf: Leaf): Source => {
    const key = keyOf(leaf)
    if (key !== undefined) return sourceAt(leaf, key, setting)
    const fallback = missingField(node, leaf, initial?.[leaf.name] === undefined ? undefined : () => undefined)
    return { key, column: undefined, read: () => fallback(currentRun) }
  }
  const readerOf = (field: Field): Reader["read"] => {
    const hasNoColumn = field.kind === "leaf" && !isIgnored(field) && keyOf(field) === undefined
    const nested = hasNoColumn ? nestedReader(node, field, scope, setting) : undefined
    if (nested !== undefined) {
      keys.push(...nested.keys)
      return nested.read
    }
    const sources = new Map(leavesOf([field]).map((leaf) => [leaf, sourceOf(leaf)]))
    keys.push(...[...sources.values()].flatMap(({ key }) => key ?? []))
    return fieldReader(field, (leaf) => sources.get(leaf) as Source)
  }
  const readers = fields.map((field) => [field.path.at(-1) as string, readerOf(field)] as const)
  return {
    keys,
    read(row, index, run) {
      currentRun = run
      const values: Row = {}
      for (const [name, read] of readers) {
        const value = read(row, index, run)
        if (value !== undefined) values[name] = value
      }
      return values
    }
  }
}

/** Reads a nested object from dotted aliases. If it may be null, it is null when all of its columns are. */
function nestedReader(node: Node, leaf: Leaf, scope: Scope, setting: Setting): Reader | undefined {
  const fields = dottedFields(leaf, scope, node.options.naming)
  if (fields === undefined) return undefined
  const { keys, read } = objectReader(node, fields, scope, setting)
  if (keys.length === 0) return undefined
  const { decode } = validatorOf(leaf.ast, false)
  const isNullable = admitsNull(leaf.ast)
  return {
    keys,
    read(row, index, run) {
      const isAbsent = keys.every((key) => row[key] === null)
      if (isAbsent && leaf.ifNull !== undefined) return frozenCopy(leaf.ifNull.value)
      const encoded = isAbsent && isNullable ? null : read(row, index, run)
      try {
        return decode(encoded)
      } catch (error) {
        throw placed(error, leaf.name)
      }
    }
  }
}

const finishing = (reader: Reader, finish: (values: Row) => unknown): Reader => ({
  keys: reader.keys,
  read: (row, index, run) => finish(reader.read(row, index, run) as Row)
})

export function structReader(node: Node, schema: Schema.Top, scope: Scope, setting: Setting): Reader {
  const { ast } = schema
  const isClass = ast._tag === "Declaration"
  if (Predicate.hasProperty(schema, "fields") && (isClass || ast.encoding === undefined)) {
    const reader = fieldsReader(node, schema.fields as Fields, scope, setting)
    if (!isClass && ast.checks === undefined) return reader
    const mayBePartial = node.options.lenient || node.options.ignore !== undefined
    if (!mayBePartial) return finishing(reader, (values) => makeValid(schema, values))
    const { prototype } = schema as { readonly prototype?: object }
    return finishing(reader, (values) => Object.assign(Object.create(prototype ?? Object.prototype), values))
  }
  // A transformation of the whole object starts from its encoded side.
  const { propertySignatures } = SchemaAST.toEncoded(ast) as SchemaAST.Objects
  const encoded = Object.fromEntries(
    propertySignatures.map(({ name, type }) => [name, Schema.make<Schema.Codec<unknown>>(type)])
  )
  return finishing(fieldsReader(node, encoded, scope, setting), validatorOf(ast, false).decode)
}

/** A property's initial value is its default, and tells its type. */
export function classReader(node: Node, type: new () => Row, scope: Scope, setting: Setting): Reader {
  const initial = new type()
  const declared = Object.keys(initial).filter((name) => typeof initial[name] !== "function")
  const names = declared.length > 0 ? declared : [...scope.keys.keys()].map(camelCase)
  const schemas = Object.fromEntries(names.map((name) => [name, schemaLike(initial[name])]))
  return finishing(fieldsReader(node, schemas, scope, setting, initial), (values) => Object.assign(new type(), values))
}

function schemaLike(value: unknown): Schema.Codec<unknown> {
  if (value instanceof Date) return Schema.Date
  if (value instanceof Uint8Array) return Schema.Uint8Array
  const primitives = { string: Schema.String, number: Schema.Number, bigint: Schema.BigInt, boolean: Schema.Boolean }
  return (typeof value) in primitives ? primitives[typeof value as keyof typeof primitives] : Schema.Unknown
}

/** `name` is the column that a child in a tree takes by default. At the root, the result must have one column. */
export function scalarReader(
  node: Node,
  schema: Schema.Top,
  name: string | undefined,
  scope: Scope,
  setting: Setting
): Reader {
  const wanted = node.options.columns?.value ?? name
  const keys = [...scope.keys.values()]
  const only = keys.length === 1 ? scope.claim(keys[0] as string) : undefined
  const key = wanted === undefined ? only : scope.take({ name: wanted, exact: true }, { name: wanted, exact: false })
  if (key === undefined) {
    throw wanted === undefined
      ? new Mismatch("one column", `${keys.length}`, "Select one, or name it with column().")
      : new Mismatch("a column", "no such column").at(undefined, wanted)
  }
  const leaf: Leaf = {
    kind: "leaf",
    name: "value",
    path: ["value"],
    ast: schema.ast,
    column: { name: key, exact: true },
    host: undefined,
    ifNull: undefined,
    inNullable: false
  }
  return { keys: [key], read: fieldReader(leaf, () => sourceAt(leaf, key, setting)) }
}
