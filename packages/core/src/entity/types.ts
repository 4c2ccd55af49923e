import type * as Schema from "effect/Schema"

/** Schemas by field name. They may not need services. */
export type Fields = { readonly [name: string]: Schema.ConstraintCodec<unknown, unknown> }

/** The type that each Schema of `fields` decodes to. */
export type TypesOf<F extends Fields> = { readonly [K in keyof F]: F[K]["Type"] }

export type Simplify<T> = { [K in keyof T]: T[K] } & {}

/** What the types of the operations need to know about an entity. */
export interface EntityInfo<Row = object, Key = unknown, Insert = object, Patch = object, Writable = boolean> {
  readonly row: Row
  readonly key: Key
  readonly insert: Insert
  readonly patch: Patch
  readonly writable: Writable
}

/** An instance of any entity class. */
export interface AnyEntity {
  readonly "~entity": EntityInfo
}

export interface WritableEntity {
  readonly "~entity": EntityInfo<object, unknown, object, object, true>
}

/** The class of the entity `E`. */
export type EntityType<E = AnyEntity> = abstract new (fields: never) => E

/** An entity's fields as a plain object. */
export type FieldsOf<E extends AnyEntity> = E["~entity"]["row"]

/** An entity's key: the value itself, or an object for a composite key. */
export type KeyOf<E extends AnyEntity> = E["~entity"]["key"]

/** The values for a new row. Generated and nullable fields and the version may be left out. */
export type InsertOf<E extends AnyEntity> = E["~entity"]["insert"]

/** Changes to an entity: any field but the key and the version. */
export type PatchOf<E extends AnyEntity> = E["~entity"]["patch"]

/** What every entity has besides its fields. */
export declare class EntityMethods<Info extends EntityInfo> {
  /** Carries types only. It is an accessor so that a spread's type leaves it out. */
  get "~entity"(): Info
  /**
   * A frozen copy with the changes. `undefined` leaves a field as it is. The values are validated when the copy is saved.
   *
   * @throws ValidationError for an unknown field, or a change to the key or the version.
   */
  with(patch: Info["patch"]): this
}

type NullableNames<Row> = { [K in keyof Row]-?: null extends Row[K] ? K : never }[keyof Row]

export type Insert<Row, Optional> = Simplify<
  { readonly [K in Exclude<keyof Row, Optional | NullableNames<Row>>]: Row[K] } & {
    readonly [K in Extract<keyof Row, Optional | NullableNames<Row>>]?: Row[K] | undefined
  }
>

export type Patch<Row, Fixed> = { readonly [K in Exclude<keyof Row, Fixed>]?: Row[K] | undefined }

type KeyNames<Key> = Key extends ReadonlyArray<infer Name> ? Name : Key

type KeyValue<Row, Key> = [Key] extends [never]
  ? Partial<Row>
  : [Key] extends [keyof Row | readonly [unknown]]
    ? Row[KeyNames<Key> & keyof Row]
    : Pick<Row, KeyNames<Key> & keyof Row>

/** Names an entity's `timestamps` for `schemasOf`. It rides on `writable`, which subclasses inherit. */
export type Stamped<Names> = [Names] extends [never] ? unknown : { readonly "~timestamps": Names }

/** The base class that `Entity` and `fromTable` return. */
export interface EntityClass<Row, Key, Optional = never, Fixed = never, Writable extends boolean = true> {
  /** Rebuilds a copy of a stored row, as from a request. It is checked against its version when it is saved. */
  new (
    fields: Row
  ): Row &
    EntityMethods<
      EntityInfo<
        Row & object,
        KeyValue<Row, Key>,
        Insert<Row, Optional | Fixed>,
        Patch<Row, KeyNames<Key> | Fixed>,
        Writable
      >
    >
  /** The Schema of each field, for use in other Schemas. */
  readonly fields: { readonly [K in keyof Row]-?: Schema.Codec<Row[K], unknown> }
}

/** The base class that `Subclass` returns. */
export interface SubclassOf<Parent extends AnyEntity, Row, Optional = never> {
  new (
    fields: FieldsOf<Parent> & Row
  ): EntityMethods<
    EntityInfo<
      FieldsOf<Parent> & Row,
      KeyOf<Parent>,
      InsertOf<Parent> & Insert<Row, Optional>,
      PatchOf<Parent> & Patch<Row, never>,
      Parent["~entity"]["writable"]
    >
  > &
    Parent &
    Row
  /** The Schema of each field, the inherited ones included. */
  readonly fields: {
    readonly [K in keyof (FieldsOf<Parent> & Row)]-?: Schema.Codec<(FieldsOf<Parent> & Row)[K], unknown>
  }
}

export type Direction = `${"asc" | "desc"}${"" | " nulls first" | " nulls last"}`

type OrderTerms<Row> = {
  readonly [K in keyof Row]?: Direction | (NonNullable<Row[K]> extends object ? OrderTerms<NonNullable<Row[K]>> : never)
}

/** Fields and directions, in the order in which they are written. */
export type OrderBy<E extends AnyEntity> = OrderTerms<FieldsOf<E>> | ReadonlyArray<OrderTerms<FieldsOf<E>>>
