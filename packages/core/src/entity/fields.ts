import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import { DefinitionError } from "../base/errors.ts"
import { isNullish } from "../base/form.ts"
import { isNaming, looseName, type Naming, type WantedName, wantedName } from "../base/names.ts"
import type { Row } from "../base/values.ts"
import type { Fields } from "./types.ts"

/** What a host's own column definition adds to a field. */
export interface HostColumn {
  /** Its name in the host's rows. */
  readonly key?: string | undefined
  readonly column?: WantedName | undefined
  /** See `Form`. */
  readonly storage?: string | undefined
  /** A custom type, between the driver's value and the host's. */
  readonly custom?: { decode(driverValue: unknown): unknown; encode(value: unknown): unknown } | undefined
  /** These give a value as the host's column holds it, or a `HostExpression`. */
  readonly onInsert?: (() => unknown) | undefined
  readonly onUpdate?: (() => unknown) | undefined
}

interface FieldBase {
  /** Dotted inside an embedded object. */
  readonly name: string
  readonly path: ReadonlyArray<string>
  readonly ast: SchemaAST.AST
}

/** A field that is one column. */
export interface Leaf extends FieldBase {
  readonly kind: "leaf"
  readonly column: WantedName
  readonly host: HostColumn | undefined
  readonly ifNull: { readonly value: unknown } | undefined
  /** Inside a nullable embedded object, so its column is NULL when that is absent. */
  readonly inNullable: boolean
}

/** An embedded value object. */
export interface Group extends FieldBase {
  readonly kind: "group"
  readonly fields: ReadonlyArray<Field>
  readonly nullable: boolean
  readonly schema: Schema.Top
}

export type Field = Leaf | Group

/** How fields find their columns. */
export interface ColumnOptions<Row> {
  readonly naming?: Naming
  /** Column names for single fields. A field of an embedded object is named by its dotted path. */
  readonly columns?: { readonly [K in (keyof Row & string) | `${keyof Row & string}.${string}`]?: string }
  /** Values to read in place of NULL. */
  readonly ifNull?: { readonly [K in keyof Row]?: Row[K] }
}

interface Embedding {
  readonly schema: Schema.Top & { readonly fields: Fields }
  readonly prefix: string | undefined
}

const embeddingKey = "rowbound/embedded"

/**
 * Stores a `Schema.Struct` or `Schema.Class` in one column per field. The columns start with the field's name, or with
 * `prefix`. Inside `Schema.NullOr`, the object is null when all of its columns are.
 */
export function embedded<S extends Schema.Top & { readonly fields: Fields }>(
  schema: S,
  options: { readonly prefix?: string } = {}
): Schema.Codec<S["Type"], S["Encoded"]> {
  if (!Schema.isSchema(schema) || Object.keys(schema.fields ?? {}).length === 0) {
    throw new DefinitionError({
      subject: "embedded",
      message: "embedded() takes a Schema.Struct or Schema.Class with fields."
    })
  }
  // A function, so that tools which copy annotations into JSON Schema pass it over.
  const embedding = (): Embedding => ({ schema, prefix: options.prefix })
  return Schema.make(schema.annotate({ [embeddingKey]: embedding }).ast)
}

function embeddingOf(ast: SchemaAST.AST): Embedding | undefined {
  const member = ast._tag === "Union" ? ast.types.filter((it) => !isNullish(it)) : [ast]
  const [only] = member
  if (only === undefined || member.length > 1) return undefined
  const holders = [only, ...(only.checks ?? [])]
  const found = holders.find((it) => it.annotations?.[embeddingKey] !== undefined)?.annotations?.[embeddingKey]
  return (found as (() => Embedding) | undefined)?.()
}

export const own = <A>(record: { readonly [name: string]: A | undefined } | undefined, name: string): A | undefined =>
  record !== undefined && Object.hasOwn(record, name) ? record[name] : undefined

export function fieldsFrom(
  subject: string,
  schemas: Fields,
  options: ColumnOptions<Row>,
  hosts: Readonly<Record<string, HostColumn>> = {}
): ReadonlyArray<Field> {
  const refuse = (problem: string): never => {
    throw new DefinitionError({ subject, message: `${subject}: ${problem}` })
  }
  if (options.naming !== undefined && !isNaming(options.naming)) refuse(`"${options.naming}" is not a naming strategy.`)
  const walk = (level: Fields, parents: ReadonlyArray<string>, prefix: string, inNullable: boolean): Array<Field> =>
    Object.entries(level).map(([last, schema]): Field => {
      const path = [...parents, last]
      const name = path.join(".")
      if (last === "__proto__")
        refuse('no field can be called "__proto__". Rename it, and name its column in `columns`.')
      if (!Schema.isSchema(schema)) refuse(`the field "${name}" is not an Effect Schema.`)
      const { ast } = schema
      const embedding = embeddingOf(ast)
      const wanted = wantedName(last, options.naming)
      if (embedding !== undefined) {
        const nullable = ast._tag === "Union"
        const start = prefix + (embedding.prefix ?? wanted.name + (options.naming === "kebab-case" ? "-" : "_"))
        const fields = walk(embedding.schema.fields, path, start, inNullable || nullable)
        return { kind: "group", name, path, ast, fields, nullable, schema: embedding.schema }
      }
      const override = own(options.columns, name)
      const column =
        override === undefined ? { ...wanted, name: prefix + wanted.name } : { name: override, exact: true }
      const ifNull = Object.hasOwn(options.ifNull ?? {}, name) ? { value: options.ifNull?.[name] } : undefined
      return {
        kind: "leaf",
        name,
        path,
        ast,
        column,
        host: own(hosts, name) ?? hostOfColumn(hosts, column),
        ifNull,
        inNullable
      }
    })
  const fields = walk(schemas, [], "", false)
  const names = new Set(leavesOf(fields).map((leaf) => leaf.name))
  for (const name of Object.keys({ ...options.columns, ...options.ifNull })) {
    if (!names.has(name)) refuse(`"${name}" is named in \`columns\` or \`ifNull\`, but is not a field with one column.`)
  }
  return fields
}

/** A field of an embedded object or a subclass still goes through the host's definition of its column. */
const hostOfColumn = (hosts: Readonly<Record<string, HostColumn>>, { name }: WantedName): HostColumn | undefined =>
  Object.values(hosts).find(({ column }) => column !== undefined && looseName(column.name) === looseName(name))

export const leavesOf = (fields: ReadonlyArray<Field>): ReadonlyArray<Leaf> =>
  fields.flatMap((field) => (field.kind === "leaf" ? [field] : leavesOf(field.fields)))

/** Null inside an absent embedded object. */
export function leafValue(holder: object, leaf: Field): unknown {
  if (leaf.path.length === 1) return (holder as Row)[leaf.name]
  let value: unknown = holder
  for (const name of leaf.path) {
    if (value === null) return null
    value = (value as Row | undefined)?.[name]
  }
  return value
}

export const typeSide = (field: Field): SchemaAST.AST => SchemaAST.toType(field.ast)
