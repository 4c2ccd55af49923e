import { drizzle as drizzleOnPg } from "drizzle-orm/node-postgres"
import { drizzle as drizzleOnPglite } from "drizzle-orm/pglite"
import * as kysely from "kysely"
import * as forDrizzle from "rowbound/drizzle"
import * as forKysely from "rowbound/kysely"

/** `log` is given each statement by the host's own logger. */
export const hosts = {
  kysely: {
    ...forKysely,
    connect(driver, client, log, config = {}) {
      const dialect =
        driver === "pg" ? new kysely.PostgresDialect({ pool: client }) : new kysely.PGliteDialect({ pglite: client })
      return new kysely.Kysely({ dialect, log: ({ query }) => log(query.sql), ...config })
    },
    transaction: (db, body) => db.transaction().execute(body)
  },
  drizzle: {
    ...forDrizzle,
    connect: (driver, client, log, config = {}) =>
      (driver === "pg" ? drizzleOnPg : drizzleOnPglite)({ client, logger: { logQuery: log }, ...config }),
    transaction: (db, body) => db.transaction(body)
  }
}

/** Kysely has a dialect for PGlite only from 0.29 on. */
export const canConnect = (host: string, driver: string): boolean =>
  host !== "kysely" || driver !== "pglite" || "PGliteDialect" in kysely
