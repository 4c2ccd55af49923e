import * as Predicate from "effect/Predicate"
import {
  CheckViolation,
  type ConstraintError,
  DefinitionError,
  ForeignKeyViolation,
  NotNullViolation,
  type QueryError,
  TransactionAborted,
  UniqueViolation
} from "../../base/errors.ts"
import type { FailureContext } from "../../dialect.ts"

export const textOf = (error: unknown, name: string): string | undefined =>
  Predicate.hasProperty(error, name) && typeof error[name] === "string" ? error[name] : undefined

export const unfitDriver = (problem: string): DefinitionError =>
  new DefinitionError({
    subject: "driver",
    message: `Rowbound cannot use this driver as it is set up: ${problem}. Remove the option or plugin that does this, or use a supported driver.`
  })

export const abortedEarlier = (): TransactionAborted =>
  new TransactionAborted({
    retryable: false,
    message: "The transaction was aborted by an earlier failed statement. Nothing in it is stored."
  })

/** Neither host has a way to ask whether a driver has transactions, and each driver refuses in its own words. */
export function refusalOfTransactions(error: unknown): string | undefined {
  const said = textOf(error, "message") ?? ""
  return /transaction/i.test(said) && /support|implemented/i.test(said) ? said : undefined
}

/** As far as the database tells. */
export interface Breach {
  readonly kind: "unique" | "foreign key" | "not null" | "check"
  readonly table: string | undefined
  readonly constraint: string | undefined
  readonly columns: ReadonlyArray<string>
}

export function violationOf(
  { kind, table, constraint, columns }: Breach,
  context: FailureContext,
  base: Pick<QueryError, "code" | "entity" | "original">
): ConstraintError {
  const fields = columns.flatMap((name) => context.fieldOf(name) ?? [])
  const details = { ...base, table, constraint, columns, fields, retryable: false }
  const place = `${table ?? context.entity ?? "a table"}${columns.length > 0 ? ` (${columns.join(", ")})` : ""}`
  switch (kind) {
    case "unique":
      return new UniqueViolation({
        ...details,
        message: `Another row of ${place} has this value, which ${constraint ?? "a unique constraint"} forbids. Change the value, or upsert.`
      })
    case "foreign key":
      return new ForeignKeyViolation({
        ...details,
        message: `${table === undefined ? "A row" : place} would point at no row, which ${constraint ?? "a foreign key"} forbids. Add the parent, or remove the children.`
      })
    case "not null":
      return new NotNullViolation({ ...details, message: `${place} cannot be NULL. Give it a value.` })
    case "check":
      return new CheckViolation({
        ...details,
        message: `A row of ${place} breaks ${constraint ?? "a check"}. Correct it.`
      })
  }
}
