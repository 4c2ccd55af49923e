import type { PGlite } from "@electric-sql/pglite"
import { drizzle as drizzleOnPg } from "drizzle-orm/node-postgres"
import type { PgDatabase, PgQueryResultHKT } from "drizzle-orm/pg-core"
import { drizzle as drizzleOnPglite } from "drizzle-orm/pglite"
import { drizzle as drizzleOnPostgresJs } from "drizzle-orm/postgres-js"
import { type Dialect, Kysely, PGliteDialect, PostgresDialect } from "kysely"
import { PostgresJSDialect } from "kysely-postgres-js"
import pg from "pg"
import postgres from "postgres"

export type Target =
  | { readonly driver: "pg" | "postgres.js"; readonly url: string }
  | { readonly driver: "PGlite"; readonly client: PGlite }

export type Drizzle = PgDatabase<PgQueryResultHKT>

export interface Connected<Db> {
  readonly db: Db
  close(): Promise<void>
}

/** Every contender's pool. An idle connection stays, so that no sample pays for opening one. */
export const poolOptions = { max: 16, idleTimeoutMillis: 0 }

export const pgPool = (url: string): pg.Pool => new pg.Pool({ connectionString: url, ...poolOptions })

export const postgresJs = (url: string): postgres.Sql => postgres(url, { max: poolOptions.max })

function dialectOf(target: Target): Dialect {
  if (target.driver === "PGlite") return new PGliteDialect({ pglite: target.client })
  return target.driver === "pg"
    ? new PostgresDialect({ pool: pgPool(target.url) })
    : new PostgresJSDialect({ postgres: postgresJs(target.url) })
}

/** PGlite is shared by the contenders, so none of them closes it. */
const leaveOpen = async (): Promise<void> => {}

export function kyselyOn<Tables>(target: Target): Connected<Kysely<Tables>> {
  const db = new Kysely<Tables>({ dialect: dialectOf(target) })
  return { db, close: target.driver === "PGlite" ? leaveOpen : () => db.destroy() }
}

export function drizzleOn(target: Target): Connected<Drizzle> {
  if (target.driver === "PGlite") return { db: drizzleOnPglite({ client: target.client }), close: leaveOpen }
  const db = target.driver === "pg" ? drizzleOnPg(pgPool(target.url)) : drizzleOnPostgresJs(postgresJs(target.url))
  return { db, close: () => db.$client.end() }
}

export async function inTransaction<A>(pool: pg.Pool, body: (client: pg.PoolClient) => Promise<A>): Promise<A> {
  const client = await pool.connect()
  try {
    await client.query("begin")
    const result = await body(client)
    await client.query("commit")
    return result
  } catch (error) {
    await client.query("rollback")
    throw error
  } finally {
    client.release()
  }
}
