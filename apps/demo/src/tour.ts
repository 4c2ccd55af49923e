import { NodeRuntime } from "@effect/platform-node"
import * as Console from "effect/Console"
import * as Effect from "effect/Effect"
import { bookshop } from "./bookshop.ts"
import * as config from "./config.ts"
import { databaseServer, describeDatabase } from "./database/database.ts"
import { hostNames } from "./database/hosts.ts"
import { steps } from "./tour/steps.ts"
import { Transcript } from "./tour/transcript.ts"

const tour = Effect.gen(function* () {
  const database = yield* config.database
  yield* Console.log(`A tour of Rowbound: a small bookshop on ${describeDatabase(database)}.\n${Transcript.legend}`)
  if (database === "sqlite") yield* Console.log(Transcript.sqliteLegend)
  const server = yield* databaseServer(database)

  for (const host of hostNames) {
    const transcript = new Transcript()
    yield* Console.log(`\n=== On ${host} ===`)
    yield* steps(host, transcript).pipe(Effect.provide(bookshop(server, host, { onStatement: transcript.onStatement })))
  }
  yield* Console.log(
    "\nThe code of these steps is in apps/demo/src/tour. `npm run serve` opens the shop as an HTTP API."
  )
})

NodeRuntime.runMain(Effect.scoped(tour))
