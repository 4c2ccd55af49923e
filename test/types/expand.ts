import type { Effect } from "effect"
import { Schema } from "effect"
import { belongsTo, Entity, type Expanded, expand, hasMany, type PromiseUnit, Where } from "rowbound"
import { expectTypeOf } from "vitest"
import { type Author, Book, type Seat } from "./model.ts"

declare const uow: PromiseUnit
declare const author: Author
declare const book: Book

const picked = await uow.expand([author], {
  $fields: ["name"],
  books: { $fields: ["id", "title"], $where: { state: "out" }, $orderBy: { id: "desc" }, $limit: 3 }
})
expectTypeOf(picked).toEqualTypeOf<
  Array<{ readonly name: string; readonly books: ReadonlyArray<{ readonly id: number; readonly title: string }> }>
>()

const nested = await uow.expand(book, { author: { $fields: ["name"], mentor: { $fields: ["id"] }, books: true } })
expectTypeOf(nested.title).toEqualTypeOf<string>()
expectTypeOf(nested.author).toEqualTypeOf<{
  readonly name: string
  readonly mentor: { readonly id: number } | null
  readonly books: ReadonlyArray<Book>
}>()

// Rows that keep all their fields stay entities, and a filter can leave a single row out.
const whole = await uow.expand(book, { seats: { $limit: 1 }, author: { $where: { name: Where.like("A%") } } })
expectTypeOf(whole.seats).toEqualTypeOf<ReadonlyArray<Seat>>()
expectTypeOf(whole.author).toEqualTypeOf<Author | null>()

uow.expand(author, { books: { $where: Where.or({ state: "out" }, { id: Where.not(Where.in([1, 2])) }) } })
uow.expand([author], { mentor: { books: { $where: { title: Where.or("a", Where.like("b%")) } } } })
uow.expand(author, { books: { $orderBy: [{ title: "asc" }, { id: "desc" }], $where: undefined, $limit: undefined } })

// A list that is built at run time may lack any field.
declare const some: Array<"id" | "title">
declare const either: "id" | "title"
expectTypeOf((await uow.expand(author, { books: { $fields: some } })).books).toEqualTypeOf<
  ReadonlyArray<{ readonly id?: number; readonly title?: string }>
>()
expectTypeOf((await uow.expand(author, { books: { $fields: ["version", either] } })).books).toEqualTypeOf<
  ReadonlyArray<{ readonly version: number; readonly id?: number; readonly title?: string }>
>()

const shared = { $fields: ["name"] } as const
const asEffect = expand(book, { author: shared })
expectTypeOf<Effect.Success<typeof asEffect>["author"]>().toEqualTypeOf<{ readonly name: string }>()

const plain = await uow.expand([author], { books: { seats: true } })
expectTypeOf(plain).toEqualTypeOf<Array<Expanded<Author, { readonly books: { readonly seats: true } }>>>()

class Rule extends Entity("rule", { fields: { id: Schema.Int, bookId: Schema.Int }, key: "id" }) {
  get where() {
    return belongsTo(this, Book, "bookId")
  }
  get $limit() {
    return belongsTo(this, Book, "bookId")
  }
  get limit() {
    return hasMany(this, Rule, "bookId")
  }
}
declare const rule: Rule
const named = await uow.expand(rule, { limit: { $fields: ["id"], where: true, $limit: true } })
expectTypeOf(named.limit).toEqualTypeOf<
  ReadonlyArray<{ readonly id: number; readonly where: Book; readonly $limit: Book }>
>()

// @ts-expect-error a field that was left out
picked[0]?.books[0]?.state
// @ts-expect-error a partial row is no entity
uow.save(nested.author)
// @ts-expect-error an unknown field
uow.expand(author, { books: { $fields: ["titel"] } })
// @ts-expect-error a relation is no field
uow.expand(author, { books: { $fields: ["author"] } })
// @ts-expect-error an unknown field beside a known one
uow.expand(author, { books: { $where: { id: 1, titel: "Emma" } } })
// @ts-expect-error a value of another type
uow.expand(author, { books: { $where: { id: "1" } } })
// @ts-expect-error an unknown field in an order
uow.expand(author, { books: { $orderBy: [{ id: "asc", titel: "asc" }] } })
// @ts-expect-error an unknown option beside a known one
uow.expand(author, { books: { $limit: 1, $offset: 1 } })
// @ts-expect-error an option needs its dollar sign
uow.expand(author, { books: { limit: 1 } })
// @ts-expect-error a single row has no limit
uow.expand(book, { author: { $fields: ["id"], $limit: 1 } })
// @ts-expect-error the entities at the top are not filtered
uow.expand([author], { $where: { id: 1 }, books: true })
const misspelt = { books: { $limit: 1, autor: true } } as const
// @ts-expect-error a mistake in a variable
uow.expand(author, misspelt)
