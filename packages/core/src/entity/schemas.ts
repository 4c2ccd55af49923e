import { Schema } from "effect"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { admitsNull } from "../base/form.ts"
import type { Field } from "./fields.ts"
import { type Model, modelOf } from "./model.ts"
import type { AnyEntity, EntityType, FieldsOf, InsertOf, PatchOf } from "./types.ts"

type SchemaFields<Values> = {
  readonly [K in keyof Values]-?: Record<never, never> extends Pick<Values, K>
    ? Schema.optional<Schema.Codec<Exclude<Values[K], undefined>, unknown>>
    : Schema.Codec<Values[K], unknown>
}

/** A `Schema.Struct` that is also a Standard Schema. */
export type ValuesSchema<Values> = Schema.Struct<SchemaFields<Values>> & StandardSchemaV1<unknown, Values>

/** Schemas for plain objects, such as the bodies of requests and responses. */
export interface EntitySchemas<E extends AnyEntity> {
  /** Every field. */
  readonly row: ValuesSchema<FieldsOf<E>>
  /** What `insert` takes. */
  readonly insert: ValuesSchema<InsertOf<E>>
  /** What `update` takes. */
  readonly patch: ValuesSchema<PatchOf<E>>
}

function isOptionalOnInsert({ generated, version, discriminator, managed }: Model, field: Field): boolean {
  const filled: ReadonlyArray<Field | undefined> = [
    version,
    discriminator,
    managed.created,
    managed.updated,
    ...managed.scope
  ]
  return generated.has(field.name) || filled.includes(field) || admitsNull(field.ast)
}

/** The Schemas of an entity's row, of a new row and of a patch. */
export function schemasOf<E extends AnyEntity>(type: EntityType<E>): EntitySchemas<E> {
  const model = modelOf(type)
  const { fields: schemas } = type as unknown as { readonly fields: Readonly<Record<string, Schema.Codec<unknown>>> }
  const struct = (fields: ReadonlyArray<Field>, isOptional: (field: Field) => boolean) => {
    const entries = fields.map((field) => {
      const schema = schemas[field.name] as Schema.Codec<unknown>
      return [field.name, isOptional(field) ? Schema.optional(schema) : schema] as const
    })
    return Schema.toStandardSchemaV1(Schema.Struct(Object.fromEntries(entries)))
  }
  return {
    row: struct(model.fields, () => false),
    insert: struct(model.fields, (field) => isOptionalOnInsert(model, field)),
    patch: struct(
      model.fields.filter((field) => !model.isFixed(field)),
      () => true
    )
  } as unknown as EntitySchemas<E>
}
