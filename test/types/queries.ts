import type { NodePgDatabase } from "drizzle-orm/node-postgres"
import type { PgliteDatabase } from "drizzle-orm/pglite"
import { Schema } from "effect"
import type { Kysely } from "kysely"
import { mapped, type PromiseUnit, sqlRepository, tree } from "rowbound"
import * as onDrizzle from "rowbound/drizzle"
import * as onKysely from "rowbound/kysely"
import { expectTypeOf } from "vitest"
import { z } from "zod"
import { Author, Book, Note, notes } from "./model.ts"

declare const kysely: Kysely<{ book: { id: number; title: string } }>
declare const onPg: NodePgDatabase<Record<string, never>>
declare const onPglite: PgliteDatabase<Record<string, never>>
declare const uow: PromiseUnit

expectTypeOf(await kysely.selectFrom("book").selectAll().$call(onKysely.toEntities(Book)).execute()).toEqualTypeOf<
  Array<Book>
>()
expectTypeOf(await kysely.deleteFrom("book").returningAll().$call(onKysely.toEntities(Book)).execute()).toEqualTypeOf<
  Array<Book>
>()
expectTypeOf(await onPg.select().from(notes).then(onDrizzle.toEntities(Note))).toEqualTypeOf<Array<Note>>()

const Shelf = tree(Author, { mentor: Author, books: [tree(Book, { stars: [Schema.Int] })] })

await onKysely.rowbound(kysely).unit(async (unit) => {
  const books = unit.query((db) => db.selectFrom("book").selectAll())
  expectTypeOf(await books.all(Book)).toEqualTypeOf<Array<Book>>()
  expectTypeOf(await books.first((row) => row.title)).toEqualTypeOf<string | null>()
  expectTypeOf(await books.map(Book, "title")).toEqualTypeOf<Map<string, Book>>()
  const shelf = await unit
    .query((db, select) => db.selectFrom("book").select(select(Shelf, { root: "a", mentor: "m" })))
    .one(Shelf)
  expectTypeOf(shelf.mentor).toEqualTypeOf<Author | null>()
  expectTypeOf(shelf.books[0]?.stars).toEqualTypeOf<ReadonlyArray<number> | undefined>()
  // @ts-expect-error the host's own types still apply
  unit.query((db) => db.selectFrom("nope"))
  // @ts-expect-error a query that is already running
  unit.query((db) => db.selectFrom("book").selectAll().execute())
  // @ts-expect-error a path that the tree does not have
  unit.query((db, select) => db.selectFrom("book").select(select(Shelf, { bookz: "b" })))
  // @ts-expect-error a field that the target does not have
  books.groups(Book, "colour")
})

kysely.transaction().execute((transaction) => onKysely.rowbound(kysely).unit(() => 1, { transaction }))
onPg.transaction((transaction) => onDrizzle.rowbound(onPg).unit(() => 1, { transaction }))
onPg.transaction((transaction) => onDrizzle.rowbound(transaction).unit(() => 1))
await onDrizzle.rowbound(onPglite).unit(async (unit) => {
  expectTypeOf(await unit.query((db) => db.select().from(notes)).all((row) => row.size)).toEqualTypeOf<
    Array<bigint | null>
  >()
  expectTypeOf(await unit.query((db, select) => db.select(select(Note)).from(notes)).one(Note)).toEqualTypeOf<Note>()
  expectTypeOf(await unit.query((db) => db.delete(notes)).execute()).toEqualTypeOf<number>()
})

class Tally {
  count = 0
}
const Named = Schema.Struct({ name: Schema.String })
const any = uow.sql("select 1")
expectTypeOf(await any.one(z.object({ n: z.number() }))).toEqualTypeOf<{ n: number }>()
expectTypeOf(await any.optional(Tally)).toEqualTypeOf<Tally | null>()
expectTypeOf(await any.set(Schema.Int)).toEqualTypeOf<Set<number>>()
expectTypeOf(await any.one(mapped(Named, { ifNull: { name: "" } }))).toEqualTypeOf<{ readonly name: string }>()
expectTypeOf(await any.one(mapped(Named, { lenient: true }))).toEqualTypeOf<{ readonly name?: string }>()
expectTypeOf(any.stream(Book)).toEqualTypeOf<AsyncIterable<Book>>()
expectTypeOf(await uow.call("f").results({ books: [Book], total: Schema.Int })).toEqualTypeOf<{
  books: Array<Book>
  total: number
}>()
// @ts-expect-error a default of the wrong type
mapped(Named, { defaults: { name: 1 } })

uow.sql("select :a, :b").bind("a", 1).bind("b", 2, "int").all(Tally)
uow.sql("update t set a = :a").executeEach([{ a: 1 }])
// @ts-expect-error a missing name
uow.sql("select :a, :b", { a: 1 })
// @ts-expect-error also when none is given
uow.sql("select :a").all(Tally)
// @ts-expect-error or when they are bound one at a time
uow.sql("select :a, :b").bind("a", 1).all(Tally)
// @ts-expect-error or in a set
uow.sql("update t set a = :a").executeEach([{ b: 1 }])

export const Reports = sqlRepository("Reports", {
  methods: { named: { sql: "select :name", params: Named, all: Book }, total: { sql: "select 1", one: Schema.Int } }
})
expectTypeOf(await uow.repository(Reports).named({ name: "a" })).toEqualTypeOf<Array<Book>>()
expectTypeOf(await uow.repository(Reports).total()).toEqualTypeOf<number>()
// @ts-expect-error a parameter of the wrong type
uow.repository(Reports).named({ name: 1 })
