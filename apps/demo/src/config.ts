import * as Config from "effect/Config"
import * as Schema from "effect/Schema"
import { hostNames } from "./database/hosts.ts"

export const databaseUrl = Config.option(Config.Redacted("DATABASE_URL"))

export const host = Config.Literals(hostNames, "BOOKSHOP_HOST").pipe(Config.withDefault("kysely"))

/** Port 0 asks the system for a free one. */
export const port = Config.schema(Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: 65_535 })), "PORT").pipe(
  Config.withDefault(3000)
)
