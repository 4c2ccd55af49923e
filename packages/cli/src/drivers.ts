import { hasCode } from "./errors.ts"

/** One connection, through either driver. */
export interface Client {
  connect(): Promise<unknown>
  query(text: string, values: Array<unknown>): Promise<ReadonlyArray<unknown>>
  end(): Promise<void>
}

type Driver = (url: string) => Client

const connectSeconds = 15

async function nodePostgres(): Promise<Driver> {
  const { Client } = (await import("pg")).default
  return (url) => {
    const client = new Client({ connectionString: url, connectionTimeoutMillis: connectSeconds * 1_000 })
    // A lost connection also fails the query that is waiting, and is reported there.
    client.on("error", () => {})
    return {
      connect: () => client.connect(),
      query: async (text, values) => (await client.query(text, values)).rows,
      end: () => client.end()
    }
  }
}

async function postgresJs(): Promise<Driver> {
  const { default: postgres } = await import("postgres")
  return (url) => {
    // Notices would be printed into the generated module.
    const sql = postgres(url, { max: 1, prepare: false, connect_timeout: connectSeconds, onnotice: () => {} })
    return {
      connect: () => sql`select 1`,
      query: (text, values) => sql.unsafe(text, values as Array<string>),
      end: () => sql.end({ timeout: 0 })
    }
  }
}

/** Whichever the project has. */
export async function loadDriver(): Promise<Driver> {
  for (const load of [nodePostgres, postgresJs]) {
    try {
      return await load()
    } catch (error) {
      if (!hasCode(error, "ERR_MODULE_NOT_FOUND")) throw error
    }
  }
  throw new Error(
    "`generate` connects through the pg or the postgres package. Install one, such as with `npm install --save-dev pg`."
  )
}
