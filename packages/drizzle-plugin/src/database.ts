import type { Row, RowSet } from "@rowbound/core/plugin"
import type { SQL } from "drizzle-orm"
import { jsonb, pgTable } from "drizzle-orm/pg-core"

/** What node-postgres and PGlite answer. */
export interface DriverResult {
  readonly rows: ReadonlyArray<Row>
  readonly fields: ReadonlyArray<{ readonly name: string }>
  readonly command?: string
  readonly rowCount?: number | null
  readonly affectedRows?: number
}

/** The part of a Drizzle database or transaction that Rowbound uses. */
export interface Database {
  execute(
    query: SQL
  ): PromiseLike<unknown> & { getQuery(): { readonly sql: string; readonly params: ReadonlyArray<unknown> } }
  transaction(body: (transaction: Database) => Promise<void>, config?: object): Promise<void>
  readonly $client?: unknown
  readonly $primary?: Database
  readonly $cache?: { invalidate?(params: { tables: Array<string> }): Promise<void> }
}

export function rowSetOf(answer: unknown): RowSet {
  const { rows, fields, command = "", rowCount, affectedRows } = answer as DriverResult
  const affected = affectedRows ?? (/^(INSERT|UPDATE|DELETE|MERGE)$/.test(command) ? rowCount : 0)
  return { rows, affected: affected ?? 0, names: fields.map(({ name }) => name) }
}

/** Before 1.0, Drizzle parses a JSON string a second time, so that "10.5" becomes a number. */
export const reparsesJson = (): boolean => pgTable("probe", { value: jsonb() }).value.mapFromDriverValue("1") !== "1"
