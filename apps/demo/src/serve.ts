import { NodeRuntime } from "@effect/platform-node"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { bookshop } from "./bookshop.ts"
import * as config from "./config.ts"
import { databaseServer } from "./database/database.ts"
import { httpServer } from "./http/server.ts"

const serve = Effect.gen(function* () {
  const host = yield* config.host
  const port = yield* config.port
  const server = yield* databaseServer(yield* config.databaseUrl)
  yield* Effect.log(`Opening the bookshop on ${host}. Its OpenAPI page is at /docs.`)
  return yield* Layer.launch(httpServer(port).pipe(Layer.provide(bookshop(server, host))))
})

// On SIGINT or SIGTERM the layers close in reverse: requests finish first, and the schema is dropped last.
NodeRuntime.runMain(Effect.scoped(serve))
