import * as Effect from "effect/Effect"
import { HttpApiMiddleware } from "effect/http-api"
import * as Schema from "effect/Schema"

const fields = { message: Schema.String }

export class BadRequest extends Schema.TaggedError<BadRequest>()("BadRequest", fields, { httpApiStatus: 400 }) {}

export class NotFound extends Schema.TaggedError<NotFound>()("NotFound", fields, { httpApiStatus: 404 }) {}

export class Conflict extends Schema.TaggedError<Conflict>()("Conflict", fields, { httpApiStatus: 409 }) {}

export class PreconditionFailed extends Schema.TaggedError<PreconditionFailed>()("PreconditionFailed", fields, {
  httpApiStatus: 412
}) {}

export class PreconditionRequired extends Schema.TaggedError<PreconditionRequired>()("PreconditionRequired", fields, {
  httpApiStatus: 428
}) {}

/** Tells the client what is wrong with a request that does not fit its Schema. By default that 400 has no body. */
export class ExplainBadRequests extends HttpApiMiddleware.Service<ExplainBadRequests>()("bookshop/ExplainBadRequests", {
  error: BadRequest
}) {
  static readonly layer = HttpApiMiddleware.layerSchemaErrorTransform(ExplainBadRequests, ({ kind, cause }) =>
    // These two kinds are about the response, and so are the server's fault.
    kind === "Body" || kind === "ResponseHeaders"
      ? Effect.die(cause)
      : Effect.fail(new BadRequest({ message: cause.message }))
  )
}
