import * as Schema from "effect/Schema"
import * as SchemaAST from "effect/SchemaAST"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { admitsNull } from "../base/form.ts"
import type { Field } from "./fields.ts"
import { modelOf } from "./model.ts"
import type { AnyEntity, EntityType, FieldsOf, InsertOf, PatchOf } from "./types.ts"

type OptionalNames<Values> = {
  [K in keyof Values]-?: Record<never, never> extends Pick<Values, K> ? K : never
}[keyof Values]

type SchemaFields<Row, Names, Optional> = {
  readonly [K in keyof Row & Names]: K extends Optional
    ? Schema.optionalKey<Schema.Codec<Row[K], unknown>>
    : Schema.Codec<Row[K], unknown>
}

/** A `Schema.Struct` that is also a Standard Schema. */
type StandardStruct<F extends Schema.Struct.Fields> = Schema.Struct<F> &
  StandardSchemaV1<Schema.Struct<F>["Encoded"], Schema.Struct<F>["Type"]>

type Timestamps<E extends AnyEntity> = E["~entity"]["writable"] extends { readonly "~timestamps": infer Names }
  ? Names
  : never

type Editable<E extends AnyEntity> = Exclude<keyof PatchOf<E>, Timestamps<E>>

type Demanded<E extends AnyEntity> = Exclude<keyof InsertOf<E>, OptionalNames<InsertOf<E>>>

/**
 * Schemas for plain objects, such as the bodies of requests and responses. `insert` and `patch` lack what is not a
 * client's to set: the scope, the version, the discriminator, the `softDelete` field, timestamps and a generated key.
 */
export interface EntitySchemas<E extends AnyEntity> {
  /** Every field. */
  readonly row: StandardStruct<SchemaFields<FieldsOf<E>, keyof FieldsOf<E>, never>>
  /** Values for `insert`. Generated and nullable fields may be left out. */
  readonly insert: StandardStruct<SchemaFields<FieldsOf<E>, Editable<E> | Demanded<E>, OptionalNames<InsertOf<E>>>>
  /** Changes for `update`. Any field may be left out. */
  readonly patch: StandardStruct<SchemaFields<FieldsOf<E>, Editable<E>, Editable<E>>>
}

const isJson = Schema.is(Schema.Json)

/** A framework hands a Standard Schema a parsed body, in which a Date or a bigint is a string. */
function takingJsonToo(struct: Schema.Codec<unknown>): StandardSchemaV1 {
  const { "~standard": forValues } = Schema.toStandardSchemaV1(Schema.make<Schema.Codec<unknown>>(struct.ast))
  let forJson: StandardSchemaV1["~standard"] | undefined
  const validate = (input: unknown) => {
    if (!isJson(input)) return forValues.validate(input)
    forJson ??= Schema.toStandardSchemaV1(Schema.toCodecJson(struct))["~standard"]
    return forJson.validate(input)
  }
  return Object.assign(struct, { "~standard": { ...forValues, validate } })
}

/** The Schemas of an entity's row, of a new row and of a patch. */
export function schemasOf<E extends AnyEntity>(type: EntityType<E>): EntitySchemas<E> {
  const model = modelOf(type)
  const { generated, key, managed } = model
  const { fields: schemas } = type as unknown as { readonly fields: Readonly<Record<string, Schema.Codec<unknown>>> }
  const struct = (has: (field: Field) => boolean, isOptional: (field: Field) => boolean) => {
    const entries = model.fields.filter(has).map((field) => {
      const schema = schemas[field.name] as Schema.Codec<unknown>
      // With `Schema.optional`, JSON's null would pass for "leave it".
      return [field.name, isOptional(field) ? Schema.optionalKey(schema) : schema] as const
    })
    return takingJsonToo(Schema.Struct(Object.fromEntries(entries)))
  }
  const filled = new Set<Field | undefined>([managed.created, managed.updated, model.discriminator, ...managed.scope])
  const isEditable = (field: Field): boolean => !model.isFixed(field) && !filled.has(field)
  const isChosenKey = (field: Field): boolean =>
    key.some((leaf) => leaf === field) && !generated.has(field.name) && !filled.has(field)
  return {
    row: struct(
      () => true,
      () => false
    ),
    insert: struct(
      (field) => isEditable(field) || isChosenKey(field),
      (field) => isEditable(field) && (generated.has(field.name) || admitsNull(SchemaAST.toType(field.ast)))
    ),
    patch: struct(isEditable, () => true)
  } as unknown as EntitySchemas<E>
}
