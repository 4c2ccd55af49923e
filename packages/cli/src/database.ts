import type { Row, Template } from "@rowbound/core/plugin"
import { render } from "@rowbound/core/postgres"
import { type Client, loadDriver } from "./drivers.ts"
import { messageOf } from "./errors.ts"
import { withoutPassword } from "./url.ts"

export type RunQuery = <A = Row>(statement: Template) => Promise<ReadonlyArray<A>>

/** Connects for as long as `body` runs. */
export async function withDatabase<A>(url: string, body: (query: RunQuery) => Promise<A>): Promise<A> {
  const clientFor = await loadDriver()
  // The cause is left out, because it can hold the whole URL.
  const failure = (action: string, error: unknown): Error =>
    new Error(`Could not ${action}: ${withoutPassword(messageOf(error), url)}`)
  let client: Client | undefined
  try {
    client = clientFor(url)
    await client.connect()
  } catch (error) {
    await client?.end()
    throw failure("connect", error)
  }
  try {
    return await body(<B>(statement: Template) =>
      client.query(render(statement), [...statement.values]).then(
        (rows) => rows as ReadonlyArray<B>,
        (error: unknown) => Promise.reject(failure("read the catalog", error))
      )
    )
  } finally {
    await client.end()
  }
}
