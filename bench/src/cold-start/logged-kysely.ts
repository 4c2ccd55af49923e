import { Kysely, PostgresDialect } from "kysely"
import pg from "pg"

export interface Logged {
  readonly db: Kysely<unknown>
  /** The statements since the last call. */
  takeSent(): string[]
}

/** The host's log is the witness, so that the counts do not rest on what Rowbound reports of itself. */
export function loggedKysely(url: string): Logged {
  const sent: string[] = []
  const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) })
  const db = new Kysely<unknown>({ dialect, log: ({ query }) => void sent.push(query.sql) })
  return { db, takeSent: () => sent.splice(0) }
}
