// A released call keeps its exact error type, whichever signatures its operation has gained.
import { Effect, pipe } from "effect"
import {
  type DatabaseError,
  type EffectUnit,
  type FlushError,
  type InsertOf,
  type MappingError,
  type NotFound,
  type PatchOf,
  type Pending,
  type Reference,
  repository,
  type ValidationError,
  type VersionConflict,
  verify,
  type WritableRepository
} from "rowbound"
import { expectTypeOf } from "vitest"
import { type Author, Book } from "./model.ts"

type AddError = DatabaseError | ValidationError
type StageError = AddError | VersionConflict | NotFound | MappingError
type RemoveError = FlushError | NotFound

/** Every one of the effects has exactly these types. */
declare function each<A, E>(): <const Effects extends ReadonlyArray<unknown>>(
  effects: Effects
) => { [K in keyof Effects]: Exactly<Effects[K], A, E> }[number]
type Exactly<T, A, E> = [Effect.Success<T>, Effect.Error<T>, A, E] extends [A, E, Effect.Success<T>, Effect.Error<T>]
  ? true
  : false

declare const uow: EffectUnit
declare const book: Book
declare const pending: Pending<Book>
declare const author: Pending<Author>
declare const row: InsertOf<Book>

const books = repository(Book)
const patch = { title: "a" }
const [forward, version] = [{ ...row, authorId: author.ref("id") }, { version: 1 }]

const results = [
  each<Book, StageError>()([uow.update(book, patch), uow.update(book, patch, version), uow.save(book)]),
  each<Book, StageError>()([books.update(book, patch), books.update(book, patch, version), books.save(book)]),
  each<Pending<Book>, StageError>()([uow.update(pending, patch)]),
  each<Reference<Book, NotFound>, StageError>()([uow.update(book, { authorId: author.ref("id") })]),
  each<Array<Book>, StageError>()([
    uow.updateMany([book], patch),
    uow.saveMany([book]),
    books.updateMany([book], patch),
    books.saveMany([book])
  ]),
  each<Book, FlushError>()([
    uow.insert(Book, row),
    uow.insert(Book, forward),
    books.insert(row),
    books.insert(forward)
  ]),
  each<Array<Book>, FlushError>()([uow.insertMany(Book, [row]), books.insertMany([row])]),
  each<Pending<Book>, AddError>()([uow.add(Book, row), uow.add(Book, forward), books.add(row)]),
  each<Array<Pending<Book>>, AddError>()([uow.addMany(Book, [row]), books.addMany([row])]),
  each<void, RemoveError>()([
    uow.removeByKey(Book, 1),
    uow.removeByKey(Book, 1, version),
    books.removeByKey(1, version)
  ]),
  each<void, DatabaseError>()([verify([Book]), pipe([Book], verify), Effect.flatMap(Effect.succeed([Book]), verify)]),

  each<Array<Book>, StageError>()([Effect.forEach([book], books.save), pipe([book], books.saveMany)]),
  each<Array<Book>, FlushError>()([Effect.forEach([row], books.insert), pipe([row], books.insertMany)]),
  each<Array<Pending<Book>>, AddError>()([Effect.forEach([row], books.add), pipe([row], books.addMany)]),
  each<void, RemoveError>()([Effect.flatMap(Effect.succeed(1), books.removeByKey)]),
  each<Book, StageError>()([Effect.fn("update")(books.update)(book, patch)]),
  each<Array<Book>, StageError>()([Effect.fn("updateMany")(books.updateMany)([book], patch)])
] as const
expectTypeOf<(typeof results)[number]>().toEqualTypeOf<true>()

type Books = WritableRepository<"service", Book>
type ErrorOf<Method extends (...args: never) => unknown> = Method extends (...args: never) => infer Result
  ? Effect.Error<Result>
  : never

expectTypeOf<ErrorOf<EffectUnit["update" | "updateMany" | "save" | "saveMany"]>>().toEqualTypeOf<StageError>()
expectTypeOf<ErrorOf<EffectUnit["insert" | "insertMany"]>>().toEqualTypeOf<FlushError>()
expectTypeOf<ErrorOf<EffectUnit["add" | "addMany"]>>().toEqualTypeOf<AddError>()
expectTypeOf<Parameters<Books["update"]>[1]>().toEqualTypeOf<PatchOf<Book>>()

export const logged = (...args: Parameters<Books["update"]>): ReturnType<Books["update"]> => books.update(...args)

export const mock: Books = {
  ...books,
  insert: () => Effect.succeed(book),
  update: (entity: Book, changes: PatchOf<Book>) => Effect.succeed(entity.with(changes)),
  save: (copy) => Effect.succeed(copy),
  saveMany: (copies) => Effect.succeed([...copies]),
  removeByKey: () => Effect.void
}
