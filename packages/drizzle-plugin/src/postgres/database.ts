import type { SQL } from "drizzle-orm"
import { jsonb, pgTable } from "drizzle-orm/pg-core"
import type { Cached, Query } from "../database.ts"

/** The part of a Drizzle database or transaction that Rowbound uses. */
export interface Database extends Cached {
  execute(query: SQL): PromiseLike<unknown> & { getQuery(): Query }
  transaction(body: (transaction: Database) => Promise<void>, config?: object): Promise<void>
  readonly _: { readonly session: object }
  readonly $client?: unknown
  readonly $primary?: Database
}

let reparses: boolean | undefined

/** Before 1.0, Drizzle parses a JSON string a second time, so that "10.5" becomes a number. */
export function reparsesJson(): boolean {
  reparses ??= pgTable("probe", { value: jsonb() }).value.mapFromDriverValue("1") !== "1"
  return reparses
}
