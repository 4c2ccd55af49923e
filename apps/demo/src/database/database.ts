import { randomBytes } from "node:crypto"
import { readFile } from "node:fs/promises"
import { PGlite } from "@electric-sql/pglite"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Redacted from "effect/Redacted"
import * as Schema from "effect/Schema"
import type * as Scope from "effect/Scope"
import pg from "pg"
import { SqliteFile } from "./sqlite-file.ts"

export type DatabaseChoice = "pglite" | "sqlite" | Redacted.Redacted<string>

export function describeDatabase(choice: DatabaseChoice): string {
  if (choice === "sqlite") return "SQLite, in a temporary file"
  return choice === "pglite" ? "in-process PGlite" : "PostgreSQL, in a temporary schema"
}

/** An in-process PGlite, or the URL of a PostgreSQL server. */
type PostgresServer = PGlite | Redacted.Redacted<string>

export type DatabaseServer = PostgresServer | "sqlite"

export type PostgresClient = PGlite | pg.Pool

export type Client = PostgresClient | SqliteFile

export class SetupError extends Schema.TaggedError<SetupError>()("SetupError", {
  message: Schema.String,
  cause: Schema.Defect()
}) {}

const bootPglite = Effect.acquireRelease(
  Effect.promise(() => PGlite.create()),
  (pglite) => Effect.promise(() => pglite.close())
)

export function databaseServer(choice: DatabaseChoice): Effect.Effect<DatabaseServer, never, Scope.Scope> {
  return choice === "pglite" ? bootPglite : Effect.succeed(choice)
}

const execute = (client: PostgresClient, script: string) =>
  Effect.tryPromise({
    try: async () => void (await (client instanceof PGlite ? client.exec(script) : client.query(script))),
    catch: (cause) => new SetupError({ message: "The bookshop's schema could not be created or dropped.", cause })
  })

function createPool(url: Redacted.Redacted<string>, setup: string): pg.Pool {
  const pool = new pg.Pool({
    connectionString: Redacted.value(url),
    connectionTimeoutMillis: 10_000,
    onConnect: (client) => client.query(setup)
  })
  // Without listeners, a connection that the server ends would kill the process. Its unit still fails, as it should.
  pool.on("connect", (client) => client.on("error", () => {}))
  pool.on("error", (error) => console.error(`An idle database connection was lost: ${error.message}`))
  return pool
}

/** The search path holds only `schema`, so no statement can reach a table outside it by accident. */
function connect(server: PostgresServer, schema: string): Effect.Effect<PostgresClient, SetupError, Scope.Scope> {
  const setup = `set search_path to ${schema}`
  if (server instanceof PGlite) return Effect.as(execute(server, setup), server)
  return Effect.acquireRelease(
    Effect.sync(() => createPool(server, setup)),
    (pool) => Effect.promise(() => pool.end())
  )
}

/** The driver's client, on the bookshop's tables. They live in a new schema or file, which goes when the layer closes. */
export class Database extends Context.Service<Database, Client>()("bookshop/Database") {
  static readonly layer = (server: DatabaseServer) =>
    Layer.effect(
      Database,
      Effect.gen(function* () {
        if (server === "sqlite") return yield* SqliteFile.temporary
        const schema = `bookshop_${randomBytes(6).toString("hex")}`
        const tables = yield* Effect.promise(() => readFile(new URL("schema.sql", import.meta.url), "utf8"))
        const client = yield* connect(server, schema)
        yield* Effect.acquireRelease(execute(client, `create schema ${schema}; ${tables}`), () =>
          Effect.orDie(execute(client, `drop schema ${schema} cascade`))
        )
        return client
      })
    )
}
