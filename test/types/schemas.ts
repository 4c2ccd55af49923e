import { Schema } from "effect"
import type { StandardSchemaV1 } from "effect/StandardSchema"
import { Entity, type FieldsOf, type PromiseUnit, schemasOf } from "rowbound"
import { expectTypeOf } from "vitest"
import { Doc, Memo, TableDoc, TableMemo } from "./managed-model.ts"
import { Author, Dog, Seat } from "./model.ts"

declare const uow: PromiseUnit
declare const doc: Doc

const { row, insert, patch } = schemasOf(Doc)
type NewDoc = { readonly title: string; readonly hits?: number }

expectTypeOf<typeof row.Type>().toEqualTypeOf<Pick<Doc, keyof FieldsOf<Doc>>>()
expectTypeOf<typeof insert.Type>().toEqualTypeOf<NewDoc>()
expectTypeOf<typeof patch.Type>().toEqualTypeOf<Partial<NewDoc>>()
expectTypeOf<StandardSchemaV1.InferOutput<typeof insert>>().toEqualTypeOf<NewDoc>()
expectTypeOf(schemasOf(TableDoc).insert.Type).toEqualTypeOf<NewDoc>()

class Member extends Entity("member", {
  fields: { orgId: Schema.Int, login: Schema.String },
  key: ["orgId", "login"],
  scopedBy: ["orgId"]
}) {}

const [memo, tableMemo, dog, seat] = [schemasOf(Memo), schemasOf(TableMemo), schemasOf(Dog), schemasOf(Seat)]
const [member, author] = [schemasOf(Member), schemasOf(Author)]
expectTypeOf<keyof typeof memo.insert.Type>().toEqualTypeOf<"title" | "hits" | "to">()
expectTypeOf<keyof typeof tableMemo.patch.Type>().toEqualTypeOf<"title" | "hits" | "to">()
expectTypeOf<keyof typeof dog.insert.Type>().toEqualTypeOf<"id" | "name" | "breed">()
expectTypeOf<typeof seat.insert.Type>().toEqualTypeOf<{ readonly hall: string; readonly nr: number }>()
expectTypeOf<typeof member.insert.Type>().toEqualTypeOf<{ readonly login: string }>()
expectTypeOf(author.insert.Type.home).toEqualTypeOf<{ readonly city: string } | null | undefined>()

uow.insert(Doc, Schema.decodeUnknownSync(insert)({}))
uow.insert(Memo, Schema.decodeUnknownSync(memo.insert)({}))
uow.update(doc, Schema.decodeUnknownSync(patch)({}))
const imported = Schema.Struct({ ...insert.fields, createdAt: row.fields.createdAt })
uow.insert(Doc, Schema.decodeUnknownSync(imported)({}))
// @ts-expect-error not a client's to set
insert.fields.orgId
// @ts-expect-error a patch may lack the title
uow.insert(Doc, Schema.decodeUnknownSync(patch)({}))
// @ts-expect-error not an entity
schemasOf(Schema.Struct({}))
