import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { expand, type InsertOf, type PatchOf, repository, Where } from "rowbound"
import { Author, Book } from "./entities.ts"

export interface Browse {
  readonly limit: number
  readonly after?: string | undefined
  readonly before?: string | undefined
}

const authors = repository(Author)
const books = repository(Book)

const catalog = {
  book: (id: number) => books.get(id),

  author: Effect.fn("Catalog.author")(function* (id: number) {
    return yield* expand(yield* authors.get(id), { books: true })
  }),

  browse: Effect.fn("Catalog.browse")(function* (options: Browse) {
    const page = yield* books.keyset({ ...options, orderBy: { title: "asc" } })
    return { ...page, items: yield* expand(page.items, { author: true }) }
  }),

  /** Read from a cursor, so memory does not grow with the catalog. */
  everyBook: books.stream({ orderBy: { id: "asc" }, fetchSize: 500 }),

  add: (book: InsertOf<Book>) => books.insert(book),

  /** Fails with `VersionConflict` unless the book is still at `version`. */
  revise: Effect.fn("Catalog.revise")(function* (id: number, version: number, changes: PatchOf<Book>) {
    return yield* books.update(yield* books.get(id), changes, { version, now: true })
  }),

  /** Gives all of an author's books one price, without loading them. Their versions rise, so older ETags go stale. */
  reprice: Effect.fn("Catalog.reprice")(function* (authorId: number, priceCents: number) {
    const author = yield* authors.get(authorId)
    return yield* books.updateWhere({ authorId: author.id, priceCents: Where.ne(priceCents) }, { priceCents })
  }),

  /** Fails with `VersionConflict` unless the book is still at `version`. */
  withdraw: (id: number, version: number) => books.removeByKey(id, { version })
}

export class Catalog extends Context.Service<Catalog, typeof catalog>()("bookshop/Catalog") {
  static readonly layer = Layer.succeed(Catalog, catalog)
}
