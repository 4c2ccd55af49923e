import type { Orm, RowboundOptions } from "rowbound"
import { rowbound as onDrizzle } from "rowbound/drizzle"
import { rowbound as onKysely } from "rowbound/kysely"
import type { Client } from "./database.ts"
import { drizzleOn } from "./drizzle.ts"
import { kyselyOn } from "./kysely.ts"

export const hostNames = ["kysely", "drizzle"] as const

export type HostName = (typeof hostNames)[number]

/** An application has one host, and so one of these two calls. */
export function ormOn(host: HostName, client: Client, options?: RowboundOptions): Orm<unknown, unknown, never> {
  if (host === "kysely") return onKysely(kyselyOn(client), options)
  return onDrizzle(drizzleOn(client), options)
}
