import {
  type AnyEntity,
  DefinitionError,
  type EntityClass,
  type EntityType,
  type FieldsOf,
  type SubclassOf
} from "@rowbound/core"
import type {
  ColumnOptions,
  Fields,
  ManagedOptions,
  RootOptions,
  Simplify,
  Stamped,
  TypesOf,
  Writable
} from "@rowbound/core/plugin"
import { is } from "drizzle-orm"
import { getTableConfig, getViewConfig, PgMaterializedView, PgTable, PgView } from "drizzle-orm/pg-core"
import { type Described, describedTable, describedView, entityOf } from "../table-entity.ts"
import { fieldOf } from "./columns.ts"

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
  return entityOf(describe(table), given, fieldOf)
}

function describe(source: unknown): Described {
  if (is(source, PgView) || is(source, PgMaterializedView))
    return describedView(source, getViewConfig(source as PgView))
  if (is(source, PgTable)) return describedTable(source, getTableConfig(source))
  throw new DefinitionError({
    subject: "fromTable",
    message:
      "fromTable takes a Drizzle table or view for PostgreSQL. For SQLite, import it from rowbound/drizzle/sqlite."
  })
}
