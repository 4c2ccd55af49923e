import {
  type AnyEntity,
  DefinitionError,
  type EntityClass,
  type EntityType,
  type FieldsOf,
  type SubclassOf
} from "@rowbound/core"
import {
  type AnyOptions,
  type ColumnOptions,
  define,
  type Fields,
  type ManagedOptions,
  modelOf,
  type RootOptions,
  type Simplify,
  type Stamped,
  type TypesOf,
  type Writable
} from "@rowbound/core/plugin"
import { Column, getTableColumns, getViewSelectedFields, is, SQL } from "drizzle-orm"
import { getTableConfig, getViewConfig, PgMaterializedView, PgTable, PgView } from "drizzle-orm/pg-core"
import * as Schema from "effect/Schema"
import { checkReadable, fieldOf } from "./columns.ts"

/** A table or a view. */
interface Source {
  readonly $inferSelect: object
}

type Names<Row> = keyof Row & string

type RowOf<T extends Source, F extends Fields, Omitted> = Simplify<
  { readonly [K in Exclude<keyof T["$inferSelect"], keyof F | Omitted>]: T["$inferSelect"][K] } & TypesOf<F>
>

type PrimaryKey<T> = T extends { readonly _: { readonly columns: infer Columns } }
  ? {
      [K in keyof Columns]: Columns[K] extends { readonly _: { readonly isPrimaryKey: true } } ? K : never
    }[keyof Columns]
  : never

type Defaulted<T extends Source> = T extends { readonly $inferInsert: infer Insert }
  ? {
      [K in keyof T["$inferSelect"]]: K extends keyof Insert ? (undefined extends Insert[K] ? K : never) : K
    }[keyof T["$inferSelect"]]
  : never

interface TableOptions<T extends Source, F extends Fields, Omitted> {
  /** Schemas on top of single columns, whose encoded side is Drizzle's value, and `embedded` objects. */
  readonly fields?: F
  /** Columns that get no field of their own, such as those of an embedded object or of a subclass. */
  readonly omit?: ReadonlyArray<Omitted & Names<T["$inferSelect"]>>
}

/**
 * Makes the base class of an entity from a Drizzle table or view. Fields, types, the key, defaults, custom types,
 * `$defaultFn` and `$onUpdate` all come from there. With `extends`, it makes a subclass that has its own table.
 *
 * @example
 * ```ts
 * import { integer, pgTable, serial, text } from "drizzle-orm/pg-core"
 * import { fromTable } from "rowbound/drizzle"
 *
 * const notes = pgTable("note", { id: serial().primaryKey(), body: text().notNull(), version: integer().notNull() })
 *
 * class Note extends fromTable(notes, { version: "version" }) {}
 * ```
 */
export function fromTable<
  T extends Source,
  Parent extends AnyEntity,
  const F extends Fields = Record<never, never>,
  const Omitted extends string = never
>(
  table: T,
  options: TableOptions<T, F, Omitted> &
    ColumnOptions<NoInfer<RowOf<T, F, Omitted>>> & {
      readonly extends: EntityType<Parent>
      readonly tag?: string | number
      readonly name?: string
    }
): SubclassOf<Parent, RowOf<T, F, Omitted | PrimaryKey<T> | keyof FieldsOf<Parent>>, Defaulted<T>>
/** The version may be a field that only `fields` has, such as `xmin`. */
export function fromTable<
  T extends Source,
  const F extends Fields = Record<never, never>,
  const Omitted extends string = never,
  const Key extends Names<T["$inferSelect"]> | ReadonlyArray<Names<T["$inferSelect"]>> = PrimaryKey<T> &
    Names<T["$inferSelect"]>,
  const Version extends Names<T["$inferSelect"] & F> = never,
  const Discriminator extends Names<T["$inferSelect"]> = never,
  const Readonly extends boolean = T extends { readonly $inferInsert: unknown } ? false : true,
  const Scope extends Names<T["$inferSelect"]> = never,
  const Deleted extends Names<T["$inferSelect"]> = never,
  const Created extends Names<T["$inferSelect"]> = never,
  const Updated extends Names<T["$inferSelect"]> = never
>(
  table: T,
  options: TableOptions<T, F, Omitted> &
    RootOptions<NoInfer<RowOf<T, F, Omitted>>, Version, Discriminator, Readonly> &
    ManagedOptions<Scope, Deleted, Created, Updated> & {
      /** Needed for a view. For a composite key it is optional, but makes the key's type exact. */
      readonly key?: Key
    }
): EntityClass<
  RowOf<T, F, Omitted>,
  Key,
  Defaulted<T> | Created | Updated,
  Version | Discriminator | Scope | Deleted,
  Writable<Readonly> & Stamped<Created | Updated>
>
/** Without a scope, soft deletion or timestamps. It comes last, because it would pass over those in a spread. */
export function fromTable<
  T extends Source,
  const F extends Fields = Record<never, never>,
  const Omitted extends string = never,
  const Key extends Names<T["$inferSelect"]> | ReadonlyArray<Names<T["$inferSelect"]>> = PrimaryKey<T> &
    Names<T["$inferSelect"]>,
  const Version extends Names<T["$inferSelect"]> = never,
  const Discriminator extends Names<T["$inferSelect"]> = never,
  const Readonly extends boolean = T extends { readonly $inferInsert: unknown } ? false : true
>(
  table: T,
  options?: TableOptions<T, F, Omitted> &
    RootOptions<NoInfer<RowOf<T, F, Omitted>>, Version, Discriminator, Readonly> & {
      /** Needed for a view. For a composite key it is optional, but makes the key's type exact. */
      readonly key?: Key
    }
): EntityClass<RowOf<T, F, Omitted>, Key, Defaulted<T>, Version | Discriminator, Writable<Readonly>>
export function fromTable(table: Source, given: object = {}): unknown {
  const options = given as Partial<AnyOptions> & {
    readonly omit?: ReadonlyArray<string>
    readonly extends?: EntityType
  }
  const { name, schema, selected, primaryKey, isView } = describe(table)
  const parentKey = options.extends === undefined ? [] : modelOf(options.extends).key.map((leaf) => leaf.name)
  const joinKey = options.extends === undefined ? [] : primaryKey.length > 0 ? primaryKey : parentKey
  const omitted = new Set([...(options.omit ?? []), ...joinKey])
  const kept = Object.entries(selected).filter(([field]) => !omitted.has(field))
  const columns = kept.flatMap(([field, value]) =>
    is(value, Column) ? [{ field, column: value, ...fieldOf(value) }] : []
  )
  for (const { column } of columns) checkReadable(column)
  const schemas = new Map(columns.map(({ field, schema }) => [field, schema]))
  const realName = (value: unknown): string | undefined =>
    is(value, Column)
      ? value.keyAsName
        ? undefined
        : value.name
      : is(value, SQL.Aliased)
        ? value.fieldAlias
        : undefined
  const named = (pairs: ReadonlyArray<readonly [string, string | undefined]>) =>
    Object.fromEntries(pairs.filter(([, it]) => it !== undefined))
  return define({
    ...options,
    table: { name, schema, native: table },
    parent: options.extends,
    fields: {
      ...Object.fromEntries(kept.map(([field]) => [field, schemas.get(field) ?? Schema.Unknown])),
      ...options.fields
    },
    key: options.extends === undefined ? (options.key ?? primaryKey) : [],
    keyColumns: named(
      parentKey.map((field, index) => [field, realName(selected[joinKey[index] ?? ""]) ?? joinKey[index]])
    ) as Record<string, string>,
    generated: columns.flatMap(({ field, column }) =>
      column.hasDefault || column.generated || column.generatedIdentity ? [field] : []
    ),
    columns: { ...named(kept.map(([field, value]) => [field, realName(value)])), ...options.columns },
    hosts: Object.fromEntries(
      Object.entries(selected).flatMap(([key, column]) =>
        is(column, Column) && !joinKey.includes(key)
          ? [[key, { ...fieldOf(column).host, key, column: { name: column.name, exact: !column.keyAsName } }]]
          : []
      )
    ),
    readonly: options.readonly ?? (isView || undefined)
  })
}

interface Described {
  readonly name: string
  readonly schema: string | undefined
  readonly selected: Readonly<Record<string, unknown>>
  readonly primaryKey: ReadonlyArray<string>
  readonly isView: boolean
}

function describe(source: unknown): Described {
  if (is(source, PgView) || is(source, PgMaterializedView)) {
    const { name, schema } = getViewConfig(source as PgView)
    return { name, schema, selected: getViewSelectedFields(source), primaryKey: [], isView: true }
  }
  if (!is(source, PgTable)) {
    throw new DefinitionError({
      subject: "fromTable",
      message: "fromTable takes a Drizzle table or view for PostgreSQL, the only dialect."
    })
  }
  const { name, schema, primaryKeys } = getTableConfig(source)
  const selected = getTableColumns(source)
  const fields = Object.entries(selected)
  const composite = primaryKeys[0]?.columns.flatMap((part) => fields.filter(([, column]) => column.name === part.name))
  return {
    name,
    schema,
    selected,
    primaryKey: (composite ?? fields.filter(([, column]) => column.primary)).map(([field]) => field),
    isView: false
  }
}
