// What `scopedBy`, `softDelete` and `timestamps` do to the types of an entity, however it is defined.
import { Schema } from "effect"
import { Entity, type InsertOf, type PatchOf, type PromiseUnit, repository, Subclass } from "rowbound"
import { fromTable } from "rowbound/drizzle"
import { expectTypeOf } from "vitest"
import { Doc, docFields, docs, Memo, managed, TableDoc, TableMemo } from "./managed-model.ts"

declare const uow: PromiseUnit
declare const doc: Doc
declare const memo: Memo
declare const tableDoc: TableDoc

type Demanded<Values> = { [K in keyof Values]-?: undefined extends Values[K] ? never : K }[keyof Values]
type Patchable = "title" | "hits" | "createdAt" | "updatedAt"

expectTypeOf<Demanded<InsertOf<Doc>>>().toEqualTypeOf<"title">()
expectTypeOf<Demanded<InsertOf<TableDoc>>>().toEqualTypeOf<"title">()
expectTypeOf<Demanded<InsertOf<Memo>>>().toEqualTypeOf<"title" | "to">()
expectTypeOf<Demanded<InsertOf<TableMemo>>>().toEqualTypeOf<"title" | "to">()
expectTypeOf<keyof PatchOf<Doc>>().toEqualTypeOf<Patchable>()
expectTypeOf<keyof PatchOf<TableDoc>>().toEqualTypeOf<Patchable>()
expectTypeOf<keyof PatchOf<Memo>>().toEqualTypeOf<Patchable | "to">()
expectTypeOf<keyof PatchOf<TableMemo>>().toEqualTypeOf<Patchable | "to">()

// Options that several entities share come in a spread, where the compiler does not look for unknown names.
class Spread extends Entity("doc", { fields: docFields, key: "id", version: "version", ...managed }) {}
class TableSpread extends fromTable(docs, { version: "version", ...managed }) {}
expectTypeOf<keyof PatchOf<Spread>>().toEqualTypeOf<Patchable>()
expectTypeOf<keyof PatchOf<TableSpread>>().toEqualTypeOf<Patchable>()

uow.insert(Doc, { title: "a", orgId: 1, createdAt: new Date() })
uow.add(Memo, { title: "a", to: "b" })
repository(TableDoc).insert({ title: "a" })
repository(TableMemo).upsert({ title: "a", to: "b" })
// @ts-expect-error the scope
uow.update(doc, { orgId: 2 })
// @ts-expect-error the scope, in a subclass
memo.with({ orgId: 2 })
// @ts-expect-error the scope, by filter
uow.updateWhere(TableDoc, { id: 1 }, { orgId: 2 })
// @ts-expect-error only `remove` and `restore` set it
uow.update(tableDoc, { deletedAt: null }, { now: true })
// @ts-expect-error nor on a repository
repository(Doc).update(doc, { deletedAt: new Date() })

class ByXmin extends fromTable(docs, { fields: { xmin: Schema.Int }, version: "xmin" }) {}
expectTypeOf<ByXmin["xmin"]>().toEqualTypeOf<number>()
expectTypeOf<Extract<"xmin", keyof PatchOf<ByXmin> | Demanded<InsertOf<ByXmin>>>>().toBeNever()

class Report extends Entity("report", { fields: docFields, key: "id", readonly: true, ...managed }) {}
// @ts-expect-error timestamps do not make an entity writable
uow.removeWhere(Report, { id: 1 })

// @ts-expect-error not a field
Entity("doc", { fields: docFields, key: "id", scopedBy: ["orgID"] })
// @ts-expect-error not a list
Entity("doc", { fields: docFields, key: "id", scopedBy: "orgId" })
// @ts-expect-error not a field
Entity("doc", { fields: docFields, key: "id", softDelete: "goneAt" })
// @ts-expect-error not a kind of timestamp
Entity("doc", { fields: docFields, key: "id", timestamps: { deleted: "deletedAt" } })
// @ts-expect-error not a column
fromTable(docs, { timestamps: { updated: "changedAt" } })
// @ts-expect-error not in `fields`
fromTable(docs, { version: "xmin" })
// @ts-expect-error it belongs on the root class
Subclass(Doc, { table: "memo", fields: { teamId: Schema.Int }, scopedBy: ["teamId"] })
// @ts-expect-error it belongs on the root class
fromTable(docs, { extends: TableDoc, softDelete: "deletedAt" })
