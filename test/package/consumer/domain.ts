// Nothing here has a type annotation on its result, so the compiler must be able to name whatever it infers.
import { Context, Effect, Layer, Schema } from "effect"
import {
  belongsTo,
  Entity,
  embedded,
  expand,
  hasMany,
  hasOne,
  manyToMany,
  mapped,
  Pg,
  type PromiseUnit,
  parseQueries,
  repository,
  Sql,
  Subclass,
  sqlRepository,
  tree,
  UnitOfWork,
  unitOfWork,
  verify,
  Where
} from "rowbound"

export const Address = embedded(Schema.Struct({ street: Schema.String, city: Schema.String }))

export const authorFields = { id: Schema.Int, name: Schema.String, address: Schema.NullOr(Address), notes: Pg.Json }

export class Author extends Entity("author", { fields: authorFields, key: "id", generated: ["id"] }) {
  get books() {
    return hasMany(this, Book, "authorId")
  }
  get profile() {
    return hasOne(this, Profile, "authorId")
  }
}

export class Profile extends Entity("profile", {
  fields: { authorId: Schema.Int, language: Schema.String },
  key: ["authorId", "language"],
  readonly: true
}) {}

export class Tag extends Entity("tag", { fields: { id: Pg.Uuid }, key: "id" }) {}

export class Book extends Entity("book", {
  fields: { id: Schema.Int, authorId: Schema.Int, kind: Schema.String, price: Pg.Numeric, version: Schema.Int },
  key: "id",
  generated: ["id"],
  version: "version",
  discriminator: "kind",
  tag: "paper"
}) {
  static get subclasses() {
    return [Audiobook]
  }
  get author() {
    return belongsTo(this, Author, "authorId")
  }
  get tags() {
    return manyToMany(this, Tag, { through: "book_tag", from: "bookId", to: "tagId" })
  }
  reprice(price: string) {
    return this.with({ price })
  }
}

export class Audiobook extends Subclass(Book, { tag: "audio", fields: { minutes: Schema.Int } }) {}

export const books = repository(Book)
export const profiles = repository(Profile)
export const spread = { ...books, cheap: () => books.find({ where: { price: cheap } }) }

export class Books extends Context.Service<Books>()("Books", { make: Effect.succeed(spread) }) {
  static readonly layer = Layer.effect(this, this.make)
}

export const queries = parseQueries("-- name: byAuthor\nselect * from book where author_id = :id")
export const Reports = sqlRepository("Reports", {
  queries,
  methods: {
    byAuthor: { params: Schema.Struct({ id: Schema.Int }), all: Book },
    total: { sql: "select count(*)::int from book", one: Schema.Int },
    clear: { sql: "delete from book", execute: "count" }
  }
})

export const shelf = tree(Author, { books: [tree(Book, { tags: [Tag] })], profile: Profile })
export const lenient = mapped(Schema.Struct({ name: Schema.String }), { lenient: true })
export const cheap = Where.lt("10")
export const some = { id: Where.in([1, 2]), kind: Where.like("a%") }
export const fragment = Sql.of("select :id", { id: 1 })

export const found = (uow: PromiseUnit) => uow.find(Book, { where: some })
export const added = (uow: PromiseUnit) => uow.add(Book, { authorId: 1, price: "1" })
export const forward = async (uow: PromiseUnit) => (await added(uow)).ref("id")
export const expanded = (uow: PromiseUnit, author: Author) =>
  uow.expand(author, { books: { tags: true }, profile: true })
export const unbound = (uow: PromiseUnit) => uow.sql("select * from book where id = :id")
export const bound = (uow: PromiseUnit) => uow.sql("select * from book where id = :id", { id: 1 })
export const shelves = (uow: PromiseUnit) => bound(uow).all(shelf)
export const called = (uow: PromiseUnit) => uow.call("restock")
export const pages = (uow: PromiseUnit) => Promise.all([uow.page(Book, { limit: 1 }), uow.keyset(Book, { limit: 1 })])
export const changed = (uow: PromiseUnit) => uow.changes()
export const repositories = (uow: PromiseUnit) => [uow.repository(Book), uow.repository(Reports)] as const

export const restock = Effect.fn("restock")(function* (id: number) {
  const uow = yield* UnitOfWork
  const all = yield* uow.find(Book)
  const pending = yield* uow.add(Audiobook, { authorId: id, price: "1", minutes: 1 })
  const trees = yield* uow.expand(all, { author: { profile: true } })
  const rows = yield* uow.sql("select * from author where id = :id", { id }).all(shelf)
  const reports = yield* Reports
  return { uow, all, pending, trees, rows, reports, total: yield* reports.total(), query: uow.sql("select 1") }
})

export const committed = (id: number) => restock(id).pipe(unitOfWork)
export const serializable = unitOfWork.with({ isolation: "serializable" })
export const recovered = committed(1).pipe(Effect.catchTag("VersionConflict", (error) => Effect.succeed(error)))
export const withBooks = (author: Author) => expand(author, { books: true })
export const verified = verify([Author, Book])
