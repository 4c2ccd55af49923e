import { Context, Effect, type Layer } from "effect"
import type { Kysely } from "kysely"
import { type CommitError, expand, type Rowbound, repository, UnitOfWork, unitOfWork } from "rowbound"
import { rowbound } from "rowbound/kysely"
import { expectTypeOf } from "vitest"
import { type Author, Book } from "./model.ts"
import { Reports } from "./queries.ts"

type Tags<T> = Effect.Error<T> extends infer E ? (E extends { readonly _tag: infer Tag } ? Tag : E) : never
type Raises<T, Tag> = Tag extends Tags<T> ? true : false

declare const uow: UnitOfWork["Service"]
declare const book: Book

const [get, find, add, flush, commit] = [
  uow.get(Book, 1),
  uow.find(Book),
  uow.add(Book, { authorId: 1, title: "t" }),
  uow.flush(),
  uow.commit()
] as const
expectTypeOf<
  [Raises<typeof get, "NotFound">, Raises<typeof find, "NotFound">, Raises<Book["seats"], "NotFound">]
>().toEqualTypeOf<[true, false, false]>()
expectTypeOf<[Raises<typeof add, "UniqueViolation">, Raises<typeof flush, "UniqueViolation">]>().toEqualTypeOf<
  [false, true]
>()
expectTypeOf<[Raises<typeof flush, "CommitUnknown">, Raises<typeof commit, "CommitUnknown">]>().toEqualTypeOf<
  [false, true]
>()
// @ts-expect-error a tag that the operation cannot raise
find.pipe(Effect.catchTag("NotFound", () => Effect.void))

const retitle = Effect.fn("retitle")(function* (id: number, title: string) {
  const unit = yield* UnitOfWork
  const found = yield* unit.get(Book, id)
  const author = yield* found.author
  yield* unit.save(found.retitle(title))
  return author
})
expectTypeOf<Effect.Services<ReturnType<typeof retitle>>>().toEqualTypeOf<UnitOfWork>()

class Db extends Context.Service<Db, Kysely<{ book: { title: string } }>>()("Db") {}
const orm = rowbound(Db)
expectTypeOf(orm.layer).toEqualTypeOf<Layer.Layer<Rowbound, never, Db>>()

const program = retitle(1, "New").pipe(
  unitOfWork,
  Effect.catchTag("VersionConflict", () => Effect.succeed(null)),
  Effect.provide(orm.layer)
)
expectTypeOf<Effect.Success<typeof program>>().toEqualTypeOf<Author | null>()
expectTypeOf<Effect.Services<typeof program>>().toEqualTypeOf<Db>()
expectTypeOf<[Raises<typeof program, "VersionConflict">, Raises<typeof program, "CommitUnknown">]>().toEqualTypeOf<
  [false, true]
>()
expectTypeOf(Effect.succeed(1).pipe(unitOfWork)).toEqualTypeOf<Effect.Effect<number, CommitError, Rowbound>>()

const hooked = Effect.void.pipe(
  unitOfWork.with({ retry: true, beforeCommit: () => Effect.andThen(Db, Effect.fail("veto" as const)) })
)
expectTypeOf<Raises<typeof hooked, "veto">>().toEqualTypeOf<true>()
expectTypeOf<Effect.Services<typeof hooked>>().toEqualTypeOf<Db | Rowbound>()

const titles = orm.query((db) => db.selectFrom("book").selectAll()).all((row) => row.title)
expectTypeOf<[Effect.Success<typeof titles>, Effect.Services<typeof titles>]>().toEqualTypeOf<
  [Array<string>, UnitOfWork]
>()
expectTypeOf<Effect.Success<ReturnType<typeof books.get>>>().toEqualTypeOf<Book>()
const books = repository(Book)
const tree = expand(book, { author: { books: true } })
expectTypeOf<Effect.Success<typeof tree>["author"]["books"]>().toEqualTypeOf<ReadonlyArray<Book>>()

const total = Effect.provide(
  Effect.flatMap(Reports, (reports) => reports.total()),
  Reports.layer
)
expectTypeOf<[Effect.Success<typeof total>, Effect.Services<typeof total>]>().toEqualTypeOf<[number, UnitOfWork]>()
// @ts-expect-error an Effect that needs a unit cannot run without one
Effect.runPromise(retitle(1, "New"))
