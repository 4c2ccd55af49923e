import * as Effect from "effect/Effect"
import { HttpApiBuilder } from "effect/http-api"
import * as Stream from "effect/Stream"
import { Rowbound, unitOfWork } from "rowbound"
import { Catalog } from "../domain/catalog.ts"
import { badRequest, conflict, notFound, stale } from "./answers.ts"
import { Api } from "./api.ts"
import { expectedVersion, withETag } from "./etags.ts"
import { streamInUnit } from "./stream-in-unit.ts"

const duplicateTitle = () => conflict("The author already has a book with this title.")

/** Errors are caught outside the unit, so that the commit's are too. Any that a handler does not name becomes a 500. */
export const catalogHandlers = HttpApiBuilder.group(
  Api,
  "catalog",
  Effect.fn(function* (handlers) {
    const catalog = yield* Catalog
    const rowbound = yield* Rowbound

    return handlers.handleAll({
      listBooks: ({ query }) =>
        unitOfWork(catalog.browse({ limit: 20, ...query })).pipe(
          Effect.catchTags({ InvalidCursor: badRequest, ValidationError: badRequest }, Effect.die)
        ),

      exportBooks: () =>
        Effect.succeed(catalog.everyBook.pipe(streamInUnit, Stream.provideService(Rowbound, rowbound))),

      getBook: ({ params }) =>
        unitOfWork(catalog.book(params.id)).pipe(
          Effect.map(withETag),
          Effect.catchTags({ NotFound: notFound }, Effect.die)
        ),

      addBook: ({ payload }) =>
        unitOfWork(catalog.add(payload)).pipe(
          Effect.map(withETag),
          Effect.catchTags(
            {
              ValidationError: badRequest,
              ForeignKeyViolation: () => notFound({ entity: "Author", key: payload.authorId }),
              UniqueViolation: duplicateTitle
            },
            Effect.die
          )
        ),

      reviseBook: Effect.fn(function* ({ params, headers, payload }) {
        const version = yield* expectedVersion(headers)
        return yield* unitOfWork(catalog.revise(params.id, version, payload)).pipe(
          Effect.map(withETag),
          Effect.catchTags(
            {
              ValidationError: badRequest,
              NotFound: notFound,
              UniqueViolation: duplicateTitle,
              VersionConflict: stale
            },
            Effect.die
          )
        )
      }),

      withdrawBook: Effect.fn(function* ({ params, headers }) {
        const version = yield* expectedVersion(headers)
        yield* unitOfWork(catalog.withdraw(params.id, version)).pipe(
          Effect.catchTags(
            {
              NotFound: notFound,
              ForeignKeyViolation: () => conflict("A book that has been ordered cannot be withdrawn."),
              VersionConflict: stale
            },
            Effect.die
          )
        )
      }),

      getAuthor: ({ params }) =>
        unitOfWork(catalog.author(params.id)).pipe(Effect.catchTags({ NotFound: notFound }, Effect.die)),

      repriceBooks: ({ params, payload }) =>
        unitOfWork(catalog.reprice(params.id, payload.priceCents)).pipe(
          Effect.map((changed) => ({ changed })),
          Effect.catchTags({ NotFound: notFound }, Effect.die)
        )
    })
  })
)
