import * as Predicate from "effect/Predicate"
import {
  ConnectionError,
  type ConstraintError,
  type DatabaseError,
  QueryError,
  SerializationFailure,
  Timeout
} from "../../base/errors.ts"
import type { FailureContext, Failures } from "../../dialect.ts"
import { abortedEarlier, type Breach, refusalOfTransactions, textOf, violationOf } from "../common/driver-errors.ts"
import { inexactMark } from "./computations.ts"
import { foldedName } from "./types.ts"

/** For drivers that give only the number, or no name for a newer extended code. */
const namesByNumber: Readonly<Record<number, string>> = {
  1: "SQLITE_ERROR",
  5: "SQLITE_BUSY",
  6: "SQLITE_LOCKED",
  8: "SQLITE_READONLY",
  10: "SQLITE_IOERR",
  13: "SQLITE_FULL",
  19: "SQLITE_CONSTRAINT"
}

/** The most exact name of the result code. Undefined for an error that SQLite did not raise. */
export function codeOf(error: unknown): string | undefined {
  const named = [textOf(error, "extendedCode"), textOf(error, "code")].find((code) => code?.startsWith("SQLITE_"))
  if (named !== undefined) return named
  for (const name of ["rawCode", "errcode", "errno"]) {
    const number = Predicate.hasProperty(error, name) ? error[name] : undefined
    if (typeof number === "number" && number > 0) return namesByNumber[number & 0xff] ?? `SQLITE_${number}`
  }
  return /^D1_.*\b(SQLITE_[A-Z_]+)/s.exec(textOf(error, "message") ?? "")?.[1]
}

/** Another connection holds the database, or the application's transaction holds libSQL's only connection. */
export const isBusy = (error: unknown): boolean =>
  /^SQLITE_(BUSY|LOCKED_SHAREDCACHE)/.test(codeOf(error) ?? "") || textOf(error, "code") === "TRANSACTION_ACTIVE"

/** SQLite's own words, without what the drivers put around them. */
const wordsOf = (error: unknown): string =>
  (textOf(error, "message") ?? "").replace(/^(?:(?:D1|SQLITE)_\w+: )+|: SQLITE_\w+.*$/gs, "")

/** These name parts of the statement or the schema. Others, such as a JSON function's, quote what they were given. */
const namesObjects =
  /^(no such \w+|near ".*": syntax error|ambiguous column|table .* (has|already)|cannot |misuse of|wrong number of arguments|too many|incomplete input|unrecognized token|foreign key mismatch|ON CONFLICT clause|integer overflow|attempt to write|database or disk|datatype mismatch|sub-select returns|row value misused)/s

function safeWords(said: string, { values }: FailureContext): string | undefined {
  // A full-text search calls a word of its query a column.
  const missing = /^no such [\w ]+: "?(.*?)(?:" - should this.*)?$/s.exec(said)?.[1]?.toLowerCase()
  const mayBeValue = missing !== undefined && values.some((value) => String(value).toLowerCase().includes(missing))
  return namesObjects.test(said) && !mayBeValue ? said : undefined
}

const breaches: Readonly<Record<string, Breach["kind"]>> = {
  UNIQUE: "unique",
  "FOREIGN KEY": "foreign key",
  "NOT NULL": "not null",
  CHECK: "check"
}

/** SQLite names the columns of a unique or NOT NULL constraint, the name or text of a check, and nothing of a foreign key. */
function breachIn(said: string, context: FailureContext): Breach | undefined {
  const [, word = "", detail = ""] = /^([A-Z ]+) constraint failed(?:: (.*))?$/s.exec(said) ?? []
  const kind = breaches[word]
  if (kind === undefined) return undefined
  if (kind === "foreign key" || kind === "check")
    return { kind, table: undefined, constraint: detail || undefined, columns: [] }
  const tables = [...context.tables]
  const index = /^index '(.*)'$/s.exec(detail)?.[1]?.replaceAll("''", "'")
  const known = tables.find((it) =>
    index === undefined ? detail.startsWith(`${it.rootName}.`) : it.uniques.some(({ name }) => name === index)
  )
  const table = known?.rootName ?? (index === undefined ? detail.split(".")[0] : undefined)
  const listed = `, ${detail}`.split(`, ${table}.`).slice(1)
  const unique = known?.uniques.find(({ name, columns }) => (index ? name === index : `${columns}` === `${listed}`))
  const name = kind === "unique" ? (index ?? unique?.name) : undefined
  const constraint = name && !name.startsWith("sqlite_autoindex") ? name : undefined
  return { kind, table, constraint, columns: index === undefined ? listed : (unique?.columns ?? []) }
}

function classify(error: unknown, context: FailureContext): DatabaseError | ConstraintError {
  const code = codeOf(error)
  const said = wordsOf(error)
  const base = { code, entity: context.entity, original: () => error }
  const subject = context.entity === undefined ? "A statement" : `A statement on ${context.entity}`
  const failed = (reason: string) => new QueryError({ ...base, retryable: false, message: `${subject} ${reason}` })

  if (textOf(error, "name") === "AbortedTransactionError" || textOf(error, "code") === "TRANSACTION_CLOSED")
    return abortedEarlier()
  if (said.startsWith("cannot commit - no transaction is active")) return abortedEarlier()
  if (isBusy(error)) {
    const message = `${subject} found the database locked by another transaction. Retry the unit, or raise busyTimeout.`
    return new SerializationFailure({ ...base, code: code ?? "SQLITE_BUSY", retryable: true, message })
  }
  const isClosed = code === undefined && /not open|closed|destroyed/i.test(said)
  if (isClosed || /^SQLITE_(IOERR|CANTOPEN|NOTADB)/.test(code ?? "")) {
    const message = `The database is closed, or its file failed (${code ?? said}). The open transaction was not stored.`
    return new ConnectionError({ ...base, retryable: false, message })
  }
  if (code === undefined) {
    const isTooLarge = error instanceof RangeError && said.includes("safely represented")
    const remedy = "Cast the column to text, or let the select helper write the select list."
    return failed(isTooLarge ? `gave an integer past 2^53. ${remedy}` : "failed in the host. See error.original().")
  }
  if (code === "SQLITE_INTERRUPT")
    return new Timeout({ ...base, waitingFor: "statement", retryable: true, message: `${subject} was interrupted.` })
  // ON DELETE RESTRICT has the code of a trigger's RAISE, whose message can be anything.
  const isRaised = code === "SQLITE_CONSTRAINT_TRIGGER" && said !== "FOREIGN KEY constraint failed"
  const breach = code.startsWith("SQLITE_CONSTRAINT") && !isRaised ? breachIn(said, context) : undefined
  if (breach !== undefined) return violationOf(breach, context, base)
  if (said.includes(inexactMark))
    return failed("would make a sum that its column cannot hold exactly, or add to a value that is no number.")
  const words = isRaised ? undefined : safeWords(said, context)
  return failed(
    `failed with ${code}${words === undefined ? ". See error.original() for SQLite's words" : `: ${words}`}.`
  )
}

const goneObject = (error: QueryError): ReadonlyArray<string | undefined> =>
  /^(?:no such (table|column): |table .* has no (column) named )(.*)$/s.exec(wordsOf(error.original())) ?? []

export const failures: Failures = {
  classify,
  suggestsMigration: (error) =>
    error instanceof QueryError &&
    (goneObject(error).length > 0 || /^ON CONFLICT clause/.test(wordsOf(error.original()))),
  missingObject(error, entity) {
    const [, kind, , gone = ""] = goneObject(error)
    const parts = entity.members.flatMap((member) => member.parts)
    const names =
      kind === "table"
        ? parts.map(({ table }) => table.name)
        : parts.flatMap(({ slots }) => slots.map(({ column }) => column.name))
    const name = names.find((it) => foldedName(`.${gone}`).endsWith(foldedName(`.${it}`)))
    return name === undefined ? undefined : { kind: kind === "table" ? kind : "column", name }
  },
  // Only a commit with no transaction asks, and there is none here.
  wasNeverSent: () => false,
  lacksTransactions: (error) => (codeOf(error) === undefined ? refusalOfTransactions(error) : undefined)
}
