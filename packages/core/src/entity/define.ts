import * as SchemaAST from "effect/SchemaAST"
import { markAsOurs } from "../base/copies.ts"
import { DefinitionError } from "../base/errors.ts"
import { admitsNull, formOf } from "../base/form.ts"
import type { TableSource } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import { type ColumnOptions, type Field, fieldsFrom, type HostColumn, type Leaf } from "./fields.ts"
import { Instance } from "./instance.ts"
import { managedFields } from "./managed.ts"
import { type Definition, definitionKey, modelOf } from "./model.ts"
import type { AnyEntity, EntityClass, EntityType, Fields, Stamped, SubclassOf, TypesOf } from "./types.ts"

type Names<Row> = keyof Row & string

/** The options that `Entity` and `fromTable` share. */
export interface RootOptions<Row, Version, Discriminator, Readonly> extends ColumnOptions<Row> {
  /** What errors, `changes()` and spans call the entity. The default is the class's name, which a minifier may change. */
  readonly name?: string
  /** An integer, a timestamp held as a string, or `xmin`. Each update moves it on, and each update and delete checks it. */
  readonly version?: Version
  /** Refuses writes, as suits a view. */
  readonly readonly?: Readonly
  /** The field whose value says which subclass a row belongs to. */
  readonly discriminator?: Discriminator
  /** The discriminator's value for this class. A class without one has no rows of its own. */
  readonly tag?: string | number
}

/** The options for fields that Rowbound fills. */
export interface ManagedOptions<Scope, Deleted, Created, Updated> {
  /** Every statement is limited to the unit's `scope` in these fields, and new rows get its values. */
  readonly scopedBy?: ReadonlyArray<Scope>
  /** A nullable timestamp. Removing a row sets it, and reads skip the rows that have it. */
  readonly softDelete?: Deleted
  /** Timestamps to set on insert. `updated` is also set by every update that changes the row. */
  readonly timestamps?: { readonly created?: Created; readonly updated?: Updated }
}

export type Writable<Readonly> = [Readonly] extends [true] ? false : true

/**
 * Makes the base class of an entity. `table` is named as in your own queries, and may start with `schema.`.
 *
 * @example
 * ```ts
 * import * as Schema from "effect/Schema"
 * import { Entity } from "rowbound"
 *
 * class Book extends Entity("book", {
 *   fields: { id: Schema.Int, title: Schema.String, version: Schema.Int },
 *   key: "id",
 *   generated: ["id"],
 *   version: "version"
 * }) {}
 * ```
 */
export function Entity<
  const F extends Fields,
  const Key extends Names<F> | readonly [Names<F>, ...ReadonlyArray<Names<F>>],
  const Generated extends Names<F> = never,
  const Version extends Names<F> = never,
  const Discriminator extends Names<F> = never,
  const Readonly extends boolean = false,
  const Scope extends Names<F> = never,
  const Deleted extends Names<F> = never,
  const Created extends Names<F> = never,
  const Updated extends Names<F> = never
>(
  table: string,
  options: RootOptions<NoInfer<TypesOf<F>>, Version, Discriminator, Readonly> &
    ManagedOptions<Scope, Deleted, Created, Updated> & {
      readonly fields: F
      readonly key: Key
      /** Fields that the database fills, by a default or a generation expression. They are optional on insert. */
      readonly generated?: ReadonlyArray<Generated>
    }
): EntityClass<
  TypesOf<F>,
  Key,
  Generated | Created | Updated,
  Version | Discriminator | Scope | Deleted,
  Writable<Readonly> & Stamped<Created | Updated>
>
/** Without a scope, soft deletion or timestamps. It comes second, because it would pass over those in a spread. */
export function Entity<
  const F extends Fields,
  const Key extends Names<F> | readonly [Names<F>, ...ReadonlyArray<Names<F>>],
  const Generated extends Names<F> = never,
  const Version extends Names<F> = never,
  const Discriminator extends Names<F> = never,
  const Readonly extends boolean = false
>(
  table: string,
  options: RootOptions<NoInfer<TypesOf<F>>, Version, Discriminator, Readonly> & {
    readonly fields: F
    readonly key: Key
    /** Fields that the database fills, by a default or a generation expression. They are optional on insert. */
    readonly generated?: ReadonlyArray<Generated>
  }
): EntityClass<TypesOf<F>, Key, Generated, Version | Discriminator, Writable<Readonly>>
export function Entity(table: string, options: object): unknown {
  return define({ ...(options as AnyOptions), table: tableNamed(table), parent: undefined })
}

/**
 * Makes the base class of a subclass. With `table`, its own fields live there, joined on the key; without, they live in
 * the parent's table. The parent must list it in `static get subclasses()`.
 */
export function Subclass<Parent extends AnyEntity, const F extends Fields, const Generated extends Names<F> = never>(
  parent: EntityType<Parent>,
  options: ColumnOptions<NoInfer<TypesOf<F>>> & {
    readonly fields: F
    readonly table?: string
    /** As in `Entity`. */
    readonly name?: string
    /** The key's columns in `table`, by field, where they are not named as in the parent. */
    readonly keyColumns?: { readonly [K in Names<Parent["~entity"]["row"]>]?: string }
    /** The discriminator's value for this class. A class without one has no rows of its own. */
    readonly tag?: string | number
    readonly generated?: ReadonlyArray<Generated>
  }
): SubclassOf<Parent, TypesOf<F>, Generated> {
  modelOf(parent)
  return define({
    ...(options as AnyOptions),
    table: options.table === undefined ? undefined : tableNamed(options.table),
    parent
  })
}

export function tableNamed(table: string): TableSource {
  const parts = typeof table === "string" ? table.split(".") : []
  const name = parts.at(-1)
  if (name === undefined || parts.length > 2 || parts.includes("")) {
    throw new DefinitionError({
      subject: String(table),
      message: `"${table}" is not a table name. Use "name" or "schema.name".`
    })
  }
  return { schema: parts.length === 2 ? parts[0] : undefined, name }
}

export interface AnyOptions
  extends RootOptions<Row, string, string, boolean>,
    ManagedOptions<string, string, string, string> {
  readonly fields: Fields
  readonly key?: string | ReadonlyArray<string>
  readonly keyColumns?: Readonly<Record<string, string>>
  readonly generated?: ReadonlyArray<string>
}

interface DefineOptions extends AnyOptions {
  readonly table: TableSource | undefined
  readonly parent: EntityType | undefined
  readonly hosts?: Readonly<Record<string, HostColumn>>
}

/** The caller supplies the class's type, which only the options' types can give. */
export function define<Class>(options: DefineOptions): Class {
  const definition = definitionFrom(options)
  const Base = (options.parent ?? Instance) as typeof Instance & { readonly fields?: Fields }
  const Defined = class extends Base {
    static readonly [definitionKey] = definition
    static override readonly fields = Object.freeze({ ...Base.fields, ...options.fields })
  }
  markAsOurs(Defined)
  return Object.defineProperty(Defined, "name", { value: options.table?.name ?? Base.name }) as Class
}

function definitionFrom(options: DefineOptions): Definition {
  const parent = options.parent && modelOf(options.parent)
  const subject = parent === undefined ? `The entity of "${options.table?.name}"` : `A subclass of ${parent.name}`
  const refuse = (problem: string): never => {
    throw new DefinitionError({ subject: options.table?.name ?? subject, message: `${subject}: ${problem}` })
  }
  const hosts = options.table === undefined ? parent?.definition.hosts : options.hosts
  const fields = fieldsFrom(subject, options.fields ?? refuse("`fields` is missing."), options, hosts)
  const named = (role: string, name: string): Field =>
    fields.find((field) => field.name === name) ?? refuse(`the ${role} "${name}" is not one of its fields.`)
  const required = (role: string, name: string): Leaf => {
    const field = named(role, name)
    if (field.kind !== "leaf") return refuse(`the ${role} "${name}" must be one column.`)
    if (field.ifNull !== undefined) refuse(`the ${role} "${name}" cannot have \`ifNull\`.`)
    // A view's columns and a custom type's Schema cannot promise that there is no NULL.
    const nullable = admitsNull(field.ast) && options.hosts === undefined
    return nullable ? refuse(`the ${role} "${name}" cannot be nullable.`) : field
  }

  for (const { name, ast } of fields) {
    if (name === "with" || parent?.field(name) !== undefined) refuse(`the name of the field "${name}" is taken.`)
    if (SchemaAST.isOptional(ast))
      refuse(`the field "${name}" is optional. Use Schema.NullOr, or list it in \`generated\`.`)
  }
  const key = [options.key ?? []].flat().map((name) => required("key", name))
  if (parent === undefined && (key.length === 0 || new Set(key).size < key.length)) {
    refuse("`key` must name at least one field, and each only once.")
  }
  const version = options.version === undefined ? undefined : required("version", options.version)
  if (version !== undefined) {
    const isExact = ["number", "bigint", "string"].includes(formOf(SchemaAST.toType(version.ast)).kind)
    if (!isExact || key.includes(version)) {
      refuse(
        `the version "${version.name}" must be an integer outside the key, or a timestamp as Pg.Timestamptz or Pg.Timestamp. A Date loses digits.`
      )
    }
  }
  const discriminator =
    options.discriminator === undefined ? undefined : required("discriminator", options.discriminator)
  if ((parent?.discriminator ?? discriminator) === undefined) {
    if (options.tag !== undefined) refuse("`tag` needs a `discriminator` on the root class.")
    if (options.table === undefined) refuse("it needs a `table` of its own, or a `discriminator` on the root class.")
  }
  if (options.name !== undefined && (typeof options.name !== "string" || options.name === ""))
    refuse("`name` must be a string that is not empty.")
  return {
    ...managedFields(options, { isRoot: parent === undefined, key, version, discriminator, named, refuse }),
    name: options.name,
    table: options.table,
    parent: options.parent,
    fields,
    key,
    keyColumns: options.keyColumns ?? {},
    generated: new Set((options.generated ?? []).map((name) => named("generated field", name).name)),
    version,
    discriminator,
    tag: options.tag,
    hosts,
    readonly: options.readonly ?? parent?.definition.readonly ?? false
  }
}
