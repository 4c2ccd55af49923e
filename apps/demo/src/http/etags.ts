import * as Effect from "effect/Effect"
import { HttpApiSchema } from "effect/http-api"
import * as Schema from "effect/Schema"
import { PreconditionRequired } from "./errors.ts"

/** A row's version in quotes. */
export const ETag = Schema.String.check(Schema.isPattern(/^"\d{1,9}"$/, { expected: 'one ETag, such as "1"' }))

export const withETag = <A extends { readonly version: number }>(body: A) =>
  HttpApiSchema.withHeaders({ body, headers: { etag: `"${body.version}"` } })

/** A write without `If-Match` could undo a change that its sender never saw, so it is refused. */
export const expectedVersion = ({ "if-match": etag }: { readonly "if-match"?: string }) =>
  etag === undefined
    ? Effect.fail(new PreconditionRequired({ message: "Send the book's ETag in an If-Match header." }))
    : Effect.succeed(Number(etag.slice(1, -1)))
