import { NodeRuntime } from "@effect/platform-node"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { bookshop } from "./bookshop.ts"
import * as config from "./config.ts"
import { databaseServer, describeDatabase } from "./database/database.ts"
import { httpServer } from "./http/server.ts"

const serve = Effect.gen(function* () {
  const host = yield* config.host
  const port = yield* config.port
  const database = yield* config.database
  const server = yield* databaseServer(database)
  yield* Effect.log(`Opening the bookshop on ${host} and ${describeDatabase(database)}. Its OpenAPI page is at /docs.`)
  return yield* Layer.launch(httpServer(port).pipe(Layer.provide(bookshop(server, host))))
})

// On SIGINT or SIGTERM the layers close in reverse: requests finish first, and the data goes last.
NodeRuntime.runMain(Effect.scoped(serve))
