import { Effect, Redacted } from "effect"
import { rowbound } from "rowbound/drizzle"
import { expect, inject, test } from "vitest"
import { isDrizzleOne } from "../support/hosts.ts"

test.runIf(isDrizzleOne)(
  "Drizzle's effect-postgres is refused by name, as a database and as a transaction",
  async () => {
    // Only Drizzle 1.0 has this path, and the bundler must not look for it in another version.
    const path = "drizzle-orm/effect-postgres"
    const [{ makeWithDefaults }, { PgClient }] = [await import(path), await import("@effect/sql-pg")]
    const refuses = (db) => Effect.sync(() => expect(() => rowbound(db)).toThrow(/effect-postgres/))
    await makeWithDefaults().pipe(
      Effect.flatMap((db) => Effect.andThen(refuses(db), db.transaction(refuses))),
      Effect.provide(PgClient.layer({ url: Redacted.make(inject("databaseUrl")) })),
      Effect.runPromise
    )
  }
)
