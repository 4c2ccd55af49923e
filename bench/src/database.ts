import { setTimeout } from "node:timers/promises"
import { PGlite } from "@electric-sql/pglite"
import pg from "pg"
import { startPostgres } from "../../test/support/postgres-server.ts"

/** For seeding and checking, on a connection that no contender uses. */
export interface Database {
  exec(text: string): Promise<unknown>
  /** The first column of the first row. */
  value(text: string): Promise<string>
  stop(): Promise<void>
}

const firstValue = ({ rows }: { rows: ReadonlyArray<object> }): string => String(Object.values(rows[0] ?? {})[0])

/** No vacuum or checkpoint starts by itself, and no sample has to wait for room in the WAL or create a file for it. */
const settings = {
  autovacuum: "off",
  checkpoint_timeout: "1d",
  min_wal_size: "256MB",
  wal_buffers: "64MB",
  max_connections: "300"
}

export async function startServer(): Promise<Database & { readonly url: string }> {
  const server = await startPostgres(settings)
  const client = new pg.Client(server.url)
  await client.connect()
  return {
    url: server.url,
    exec: (text) => client.query(text),
    value: (text) => client.query(text).then(firstValue),
    async stop() {
      await client.end()
      // A pool's end() resolves before its sockets have closed, and a server that stops then raises an unhandled error.
      await setTimeout(1_000)
      await server.stop()
    }
  }
}

export async function startPglite(): Promise<Database & { readonly client: PGlite }> {
  const client = await PGlite.create()
  return {
    client,
    exec: (text) => client.exec(text),
    value: (text) => client.query<object>(text).then(firstValue),
    stop: () => client.close()
  }
}
