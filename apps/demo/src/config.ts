import { parseArgs } from "node:util"
import * as Config from "effect/Config"
import * as Effect from "effect/Effect"
import * as Schema from "effect/Schema"
import type { DatabaseChoice } from "./database/database.ts"
import { hostNames } from "./database/hosts.ts"

/** `--sqlite` goes before DATABASE_URL. */
export const database: Effect.Effect<DatabaseChoice, Config.ConfigError> = Effect.gen(function* () {
  const { values } = parseArgs({ options: { sqlite: { type: "boolean" } } })
  return values.sqlite ? "sqlite" : yield* Config.Redacted("DATABASE_URL").pipe(Config.withDefault("pglite" as const))
})

export const host = Config.Literals(hostNames, "BOOKSHOP_HOST").pipe(Config.withDefault("kysely"))

/** Port 0 asks the system for a free one. */
export const port = Config.schema(Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: 65_535 })), "PORT").pipe(
  Config.withDefault(3000)
)
