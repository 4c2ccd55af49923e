// What a Drizzle database is like in any dialect.

import { DefinitionError } from "@rowbound/core"
import type { Loan, TableName } from "@rowbound/core/plugin"
import { entityKind, type SQLWrapper } from "drizzle-orm"
import * as Predicate from "effect/Predicate"

export interface AnyDatabase {
  readonly transaction: (body: never) => Promise<unknown>
}

export type TransactionOf<Db extends AnyDatabase> = Parameters<Db["transaction"]>[0] extends (
  transaction: infer Transaction
) => unknown
  ? Transaction
  : never

export interface Query {
  readonly sql: string
  readonly params: ReadonlyArray<unknown>
}

export interface Cached {
  readonly $cache?: { invalidate?(params: { tables: Array<string> }): Promise<void> }
}

export type Builder = SQLWrapper & PromiseLike<unknown>

export const misuse = (message: string): DefinitionError => new DefinitionError({ subject: "Drizzle", message })

export const isTransaction = (db: unknown): boolean => Predicate.hasProperty(db, "rollback")

/** Drizzle's name for an object's class. Unlike `instanceof`, it needs no import of a driver or of one version. */
export const kindOf = (value: unknown): string =>
  (value as { readonly constructor?: { readonly [entityKind]?: string } } | undefined)?.constructor?.[entityKind] ?? ""

/** From 0.44 on, Drizzle wraps a driver's error in one whose message lists the bound values. */
export function driverErrorIn(error: unknown): unknown {
  if (!Predicate.hasProperty(error, "cause")) return error
  // The synchronous drivers have a wrapper of their own.
  const isWrapper = ("query" in error && "params" in error) || kindOf(error) === "DrizzleError"
  return isWrapper ? error.cause : error
}

export const notABuilder = (): DefinitionError =>
  misuse("The function given to query() must return a query builder, without awaiting it or calling execute().")

export function checkedBuilder(query: unknown): Builder {
  if (Predicate.hasProperty(query, "getSQL") && Predicate.hasProperty(query, "then")) return query as Builder
  if (query instanceof Promise) query.catch(() => {})
  throw notABuilder()
}

export function refuseStream(): never {
  throw misuse("Only a select builder can be streamed on Drizzle. Write the query with db.select().")
}

export async function invalidate(db: Cached, tables: ReadonlyArray<TableName>): Promise<void> {
  const names = tables.map(({ schema, name }) => (schema === undefined ? name : `${schema}.${name}`))
  if (names.length > 0) await db.$cache?.invalidate?.({ tables: names })
}

/** The `db` for the user's code. `check` throws once it may no longer be used. */
export function lent<Db extends object>(db: Db, loan: Loan, check?: () => void): Db {
  loan.lend()
  return new Proxy(db, {
    get(target, name) {
      check?.()
      loan.check()
      return Reflect.get(target, name)
    }
  })
}
