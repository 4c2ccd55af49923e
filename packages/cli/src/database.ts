import type { Row, Template } from "@rowbound/core/plugin"
import { render } from "@rowbound/core/postgres"
import type { Client } from "pg"
import { hasCode, messageOf } from "./errors.ts"
import { withoutPassword } from "./url.ts"

export type RunQuery = <A = Row>(statement: Template) => Promise<ReadonlyArray<A>>

/** Connects for as long as `body` runs. */
export async function withDatabase<A>(url: string, body: (query: RunQuery) => Promise<A>): Promise<A> {
  const Driver = await loadDriver()
  // The cause is left out, because it can hold the whole URL.
  const failure = (action: string, error: unknown): Error =>
    new Error(`Could not ${action}: ${withoutPassword(messageOf(error), url)}`)
  let client: Client | undefined
  try {
    client = new Driver({ connectionString: url, connectionTimeoutMillis: 15_000 })
    // A lost connection also fails the query that is waiting, and is reported there.
    client.on("error", () => {})
    await client.connect()
  } catch (error) {
    await client?.end()
    throw failure("connect", error)
  }
  try {
    return await body((statement) =>
      client.query(render(statement), [...statement.values]).then(
        ({ rows }) => rows,
        (error: unknown) => Promise.reject(failure("read the catalog", error))
      )
    )
  } finally {
    await client.end()
  }
}

async function loadDriver(): Promise<typeof Client> {
  try {
    return (await import("pg")).default.Client
  } catch (error) {
    if (!hasCode(error, "ERR_MODULE_NOT_FOUND")) throw error
    throw new Error("`generate` connects through the pg package. Install it with `npm install --save-dev pg`.")
  }
}
