import { type Row, type RowSet, unfitDriver } from "@rowbound/core/plugin"
import { changeIn } from "@rowbound/core/postgres"
import * as Predicate from "effect/Predicate"
import type { Query } from "../../database.ts"
import { executeAsText, hasCodecs } from "../codecs.ts"
import type { Database } from "../database.ts"

/** A result as an object, from node-postgres or PGlite, or as an array of rows, from postgres.js or Bun. */
interface DriverResult {
  readonly rows?: unknown
  readonly fields?: ReadonlyArray<{ readonly name: string }>
  readonly columns?: ReadonlyArray<{ readonly name: string }> | null
  readonly command?: string | null
  readonly rowCount?: number | null
  readonly affectedRows?: number | null
  readonly count?: number | null
}

/** As opposed to the rows that Drizzle has made of one. */
export const isDriverResult = (value: unknown): boolean =>
  Array.isArray(value)
    ? "command" in value
    : Predicate.hasProperty(value, "fields") &&
      Array.isArray(value.fields) &&
      Predicate.hasProperty(value, "rows") &&
      Array.isArray(value.rows)

/** How one database or transaction is reached. This is right for a driver with no quirks, and the others extend it. */
export class Link {
  /** What the next statement must be built on. */
  constructor(public db: Database) {}

  transaction(body: (link: Link) => Promise<void>): Promise<void> {
    return this.db.transaction((transaction) => body(new Link(transaction)))
  }

  /** As far as the driver tells, while Rowbound has this many transactions open. PGlite has one connection. */
  hasFreeConnection(openTransactions: number): boolean {
    const { options } = (this.db.$client ?? {}) as { readonly options?: { readonly max?: number } }
    return openTransactions < (options?.max ?? 1)
  }

  /** For a value in Rowbound's own statements and in handwritten SQL. */
  parameter(value: unknown): unknown {
    return value
  }

  /** Everything that is sent passes through here. */
  send<A>(work: () => PromiseLike<A>, _text: string): PromiseLike<A> {
    return work()
  }

  /** The driver's result for a statement that `db.execute` has built. */
  execute(statement: PromiseLike<unknown> & { getQuery(): Query }): PromiseLike<unknown> {
    return hasCodecs() ? executeAsText(this.db, statement.getQuery(), "raw") : statement
  }

  rowSet(answer: unknown, text: string): RowSet {
    const result = (answer ?? {}) as DriverResult
    const rows = Array.isArray(answer) ? answer : result.rows
    if (!Array.isArray(rows)) throw unfitDriver("its result is neither an array of rows nor an object that has one")
    const names = (result.fields ?? result.columns)?.map(({ name }) => name)
    return { rows: rows as ReadonlyArray<Row>, affected: affectedBy(result, rows.length, text), names }
  }
}

function affectedBy({ command, count, rowCount, affectedRows }: DriverResult, rows: number, text: string): number {
  // The count of a SELECT is that of its rows.
  if (typeof command === "string" && !/^(INSERT|UPDATE|DELETE|MERGE)/.test(command)) return 0
  const counted = typeof command === "string" ? (count ?? rowCount ?? affectedRows) : affectedRows
  if (typeof counted === "number") return counted
  const change = changeIn(text)
  if (change === "silent") throw unfitDriver("it does not tell how many rows a statement changed")
  return change === "returning" ? rows : 0
}
