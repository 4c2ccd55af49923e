import { Schema } from "effect"
import { belongsTo, Entity, type FieldsOf, hasMany, type InsertOf, type KeyOf, type PromiseUnit, Where } from "rowbound"
import { expectTypeOf } from "vitest"
import { Animal, Author, Book, Dog, Guide, type Note, type Pair, Poodle, Ranking, Seat, Total } from "./model.ts"

declare const uow: PromiseUnit
declare const book: Book
declare const author: Author
declare const guide: Guide

expectTypeOf<KeyOf<Book>>().toEqualTypeOf<number>()
expectTypeOf<KeyOf<Seat>>().toEqualTypeOf<{ readonly hall: string; readonly nr: number }>()
expectTypeOf<KeyOf<Note>>().toEqualTypeOf<number>()
expectTypeOf<KeyOf<Pair>>().toEqualTypeOf<{ readonly a: string; readonly b: number }>()
expectTypeOf<keyof FieldsOf<Book>>().toEqualTypeOf<"id" | "authorId" | "title" | "state" | "version">()
expectTypeOf<keyof typeof spread>().toEqualTypeOf<keyof FieldsOf<Book>>()
const spread = { ...book }
expectTypeOf<InsertOf<Note>>().toEqualTypeOf<{
  readonly body: string
  readonly year: number
  readonly id?: number | undefined
  readonly size?: bigint | null | undefined
  readonly meta?: { pinned: boolean } | undefined
  readonly version?: number | undefined
}>()
expectTypeOf(book.retitle("x").with({ state: "out" })).toEqualTypeOf<Book>()
expectTypeOf(guide.rename("x").with({ breed: "lab", name: "y" })).toEqualTypeOf<Guide>()

// @ts-expect-error a field is read-only
book.title = "x"
// @ts-expect-error the key cannot be patched
book.with({ id: 2 })
// @ts-expect-error nor can the version
book.with({ version: 2 })
// @ts-expect-error the key must be a field
Entity("x", { fields: { id: Schema.Int }, key: "nope" })
// @ts-expect-error so must a foreign key
belongsTo(book, Author, "writerId")
// @ts-expect-error on the right side
hasMany(author, Book, "mentorId")
// @ts-expect-error and an order
hasMany(author, Book, "authorId", { orderBy: { name: "asc" } })

expectTypeOf(await uow.get(Book, 1)).toEqualTypeOf<Book>()
expectTypeOf(await uow.getOrNull(Seat, { hall: "a", nr: 1 })).toEqualTypeOf<Seat | null>()
expectTypeOf(await uow.load(book.author)).toEqualTypeOf<Author>()
expectTypeOf(await uow.load(author.mentor)).toEqualTypeOf<Author | null>()
expectTypeOf(await uow.load(author.debut)).toEqualTypeOf<Book | null>()
expectTypeOf(await uow.load(author.books)).toEqualTypeOf<ReadonlyArray<Book>>()
expectTypeOf(await uow.find(Animal)).toEqualTypeOf<Array<Animal>>()
// @ts-expect-error the key's type
uow.get(Book, "1")
// @ts-expect-error a part of a composite key
uow.get(Seat, { hall: "a" })

uow.find(Book, {
  where: { state: "out", id: Where.in([1, 2]), title: Where.like("a%") },
  orderBy: [{ title: "desc nulls last" }]
})
uow.find(Book, {
  where: Where.or({ id: Where.and(Where.gt(1), Where.lt(5)) }, Where.not({ state: Where.ne("draft") }))
})
uow.find(Author, {
  where: { mentorId: Where.in([null, 1]), home: { city: Where.ilike("b%") } },
  orderBy: { home: { city: "asc" } }
})
uow.find(Guide, { where: { name: "a", breed: "b", school: null } })
// @ts-expect-error an unknown field
uow.find(Book, { where: { colour: "red" } })
// @ts-expect-error also inside a combination
uow.find(Book, { where: Where.or({ id: 1 }, { colour: "red" }) })
// @ts-expect-error a wrong operand
uow.find(Book, { where: { id: Where.gt("1") } })
// @ts-expect-error a pattern on a number
uow.find(Book, { where: { id: Where.like("1%") } })
// @ts-expect-error a value outside the literals
uow.find(Book, { where: { state: Where.in(["sold"]) } })
// @ts-expect-error null on a required field
uow.find(Book, { where: { title: null } })
// @ts-expect-error an operator from JSON
uow.find(Book, { where: { id: { gt: 1 } } })

const pending = await uow.add(Author, { name: "a" })
uow.add(Book, { authorId: pending.ref("id"), title: "t" })
uow.add(Guide, { id: 1, name: "n", breed: "b" })
uow.add(Poodle, { id: 1, name: "n", breed: "b", cut: "c" })
expectTypeOf(await uow.load(pending)).toEqualTypeOf<Author>()
expectTypeOf(await uow.update(book, { title: "x" })).toEqualTypeOf<Book>()
expectTypeOf(await uow.load(await uow.update(book, { authorId: pending.ref("id") }))).toEqualTypeOf<Book>()
uow.link(pending, "books", [book])
uow.removeMany([book, pending, guide])
// @ts-expect-error a required field is missing
uow.add(Book, { title: "t" })
// @ts-expect-error so is the subclass's
uow.add(Dog, { id: 1, name: "n" })
// @ts-expect-error a forward reference of the wrong type
uow.add(Book, { authorId: pending.ref("name"), title: "t" })
// @ts-expect-error a patch cannot forge the version
uow.update(book, { version: 3 })
// @ts-expect-error the wrong target for the relation
uow.link(book, "seats", author)
// @ts-expect-error a read-only entity
uow.add(Ranking, { id: 1, place: 1 })
// @ts-expect-error a view is one
uow.removeByKey(Total, 1)
// @ts-expect-error and its repository has no writes
uow.repository(Ranking).insert

const [tree] = await uow.expand([author], { mentor: { mentor: true }, books: { author: true, seats: true } })
expectTypeOf(tree?.books[0]?.author).toEqualTypeOf<Author | undefined>()
expectTypeOf(tree?.mentor?.mentor).toEqualTypeOf<Author | null | undefined>()
expectTypeOf((await uow.expand(guide, { owner: true })).owner).toEqualTypeOf<Author>()
// @ts-expect-error a relation that was not asked for
tree?.debut
// @ts-expect-error an unknown relation
uow.expand([author], { bookz: true })
// @ts-expect-error an unknown one beside a known one, further down
uow.expand([author], { books: { author: true, reviews: true } })
// @ts-expect-error a field is no relation
uow.expand(author, { name: true })
