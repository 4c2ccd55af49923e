import { Predicate, Schema, SchemaAST } from "effect"
import { Mismatch } from "../base/mismatch.ts"
import { camelCase } from "../base/names.ts"
import { validatorOf } from "../base/validator.ts"
import type { Row } from "../base/values.ts"
import { type Field, fieldsFrom, type Leaf, leavesOf } from "../entity/fields.ts"
import type { Fields } from "../entity/types.ts"
import { Cell } from "./cell.ts"
import { fieldReader, makeValid, type Source } from "./field-reader.ts"
import { fieldNames, missingField, type Reader, type Run, type Setting } from "./reader.ts"
import type { Scope } from "./scope.ts"
import type { Node } from "./target.ts"

function sourceAt(leaf: Leaf, key: string, setting: Setting): Source {
  const read = new Cell(leaf, undefined, setting, false).driverReader({
    ...setting.passage,
    recoverable: false,
    savable: false
  })
  return { key, column: key, read }
}

/** Reads the fields into a plain object, which leaves out those that have neither a column nor a default. */
function fieldsReader(node: Node, schemas: Fields, scope: Scope, setting: Setting, initial?: Row): Reader {
  const fields = fieldsFrom(node.name, schemas, node.options)
  let currentRun: Run
  const sources = new Map(
    leavesOf(fields).map((leaf): [Leaf, Source] => {
      const isIgnored = node.options.ignore?.includes(leaf.path[0] as string)
      const key = isIgnored ? undefined : scope.take(...fieldNames(leaf, node))
      if (key !== undefined) return [leaf, sourceAt(leaf, key, setting)]
      const fallback = missingField(node, leaf, initial?.[leaf.name] === undefined ? undefined : () => undefined)
      return [leaf, { key, column: undefined, read: () => fallback(currentRun) }]
    })
  )
  const readers = fields.map(
    (field: Field) => [field.name, fieldReader(field, (leaf) => sources.get(leaf) as Source)] as const
  )
  return {
    keys: [...sources.values()].flatMap(({ key }) => key ?? []),
    read(row, _index, run) {
      currentRun = run
      const values: Row = {}
      for (const [name, read] of readers) {
        const value = read(row)
        if (value !== undefined) values[name] = value
      }
      return values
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
