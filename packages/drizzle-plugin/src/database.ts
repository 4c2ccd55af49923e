import { entityKind, type SQL } from "drizzle-orm"
import { jsonb, pgTable } from "drizzle-orm/pg-core"
import * as Predicate from "effect/Predicate"

export interface Query {
  readonly sql: string
  readonly params: ReadonlyArray<unknown>
}

/** The part of a Drizzle database or transaction that Rowbound uses. */
export interface Database {
  execute(query: SQL): PromiseLike<unknown> & { getQuery(): Query }
  transaction(body: (transaction: Database) => Promise<void>, config?: object): Promise<void>
  readonly _: { readonly session: object }
  readonly $client?: unknown
  readonly $primary?: Database
  readonly $cache?: { invalidate?(params: { tables: Array<string> }): Promise<void> }
}

/** Drizzle's name for an object's class. Unlike `instanceof`, it needs no import of a driver or of one version. */
export const kindOf = (value: unknown): string =>
  (value as { readonly constructor?: { readonly [entityKind]?: string } } | undefined)?.constructor?.[entityKind] ?? ""

let reparses: boolean | undefined

/** Before 1.0, Drizzle parses a JSON string a second time, so that "10.5" becomes a number. */
export function reparsesJson(): boolean {
  reparses ??= pgTable("probe", { value: jsonb() }).value.mapFromDriverValue("1") !== "1"
  return reparses
}

/** From 0.44 on, Drizzle wraps a driver's error in one whose message lists the bound values. */
export const driverErrorIn = (error: unknown): unknown =>
  Predicate.hasProperty(error, "query") && "params" in error && "cause" in error ? error.cause : error
