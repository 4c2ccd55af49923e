import * as Predicate from "effect/Predicate"
import {
  ConnectionError,
  type ConstraintError,
  type DatabaseError,
  Deadlock,
  QueryError,
  SerializationFailure,
  Timeout
} from "../../base/errors.ts"
import type { Failure } from "../../base/failure.ts"
import { changedMeanwhile } from "../../base/outdated.ts"
import type { FailureContext, Failures } from "../../dialect.ts"
import { abortedEarlier, type Breach, refusalOfTransactions, textOf, violationOf } from "../common/driver-errors.ts"
import { alteredMark } from "./fingerprint.ts"
import { objectOf, sqlState } from "./server-error.ts"

/**
 * A table, column, type, index, rule or right is not as the catalog had it. The planner refuses a value that a column no
 * longer has room for, before the statement can check its table.
 */
const migrationCodes = /^42(P01|703|704|804|883|846|P10|501|8C9)$|^0A000$|^2200[13]$/

/** For the error of `orFail`. */
export const hasMark = (error: unknown, mark: string): boolean =>
  sqlState(error) === "22P02" && (textOf(error, "message")?.includes(mark) ?? false)

const isAltered = (error: unknown): boolean => hasMark(error, alteredMark)

const pointsIntoText = (error: unknown): boolean =>
  Predicate.hasProperty(error, "position") && Number(error.position) > 0

/** A constant that is taken from the catalog, such as an enum's label, is no longer valid. */
const hasBadConstant = (error: QueryError): boolean => error.code === "22P02" && pointsIntoText(error.original())

const suggestsMigration = (error: Failure): boolean =>
  (error instanceof QueryError && (migrationCodes.test(error.code ?? "") || hasBadConstant(error))) ||
  (error instanceof SerializationFailure && isAltered(error.original()))

/** Each language has its own words and quotation marks, so this looks only for the names. */
const missingObject: Failures["missingObject"] = (error, entity) => {
  const said = `${textOf(error.original(), "message")} `
  const parts = entity.members.flatMap(({ parts }) => parts)
  const isQuoted = (name: string): boolean =>
    said.split(name).some((before, index, all) => /["«»„“.] ?$/.test(before) && /^ ?["«»“”]/.test(all[index + 1] ?? ""))
  if (error.code === "42P01") {
    const name = parts.find(({ table }) => isQuoted(table.name))?.table.name
    return name === undefined ? undefined : { kind: "table", name }
  }
  if (error.code !== "42703") return undefined
  const names = parts.flatMap(({ table, slots }) => slots.map(({ column }) => [table.name, column.name] as const))
  const [, name] =
    names.find(([table, column]) => said.includes(`${table}.${column} `) || isQuoted(`${table}.${column}`)) ??
    names.find(([table, column]) => column !== table && isQuoted(column)) ??
    []
  return name === undefined ? undefined : { kind: "column", name }
}

/** The server's functions that refuse or end a session. */
const endsSession =
  /^(ProcessInterrupts|ProcessStartupPacket|BackendInitialize|InitPostgres|InitProcess|InitializeSessionUserId|CheckMyDatabase|ClientAuthentication|auth_failed|quickdie|SocketBackend|PostgresMain|SharedInvalBackendInit|ProcArrayAdd|WaitEventSetWaitBlock)$/

/**
 * A function can raise any SQLSTATE, so the code alone does not say that the session has ended. pg gives the severity
 * in the server's language. A pooler's errors name no function of the server.
 */
function endedSession(code: string, error: unknown): boolean {
  const [severity, routine] = [textOf(error, "severity"), textOf(error, "routine")]
  if (severity === "FATAL" || severity === "PANIC") return true
  if (!/^(08|57P|28|3D|53300|25P0[34]|42501)/.test(code)) return false
  return routine === undefined ? code !== "42501" : severity !== "ERROR" && endsSession.test(routine)
}

/** The server's functions whose messages name only objects, such as a table on which a right is missing. */
const namesObjects =
  /^(aclcheck_error(_col|_type)?|ExecWithCheckOptions|PreventCommandIf\w+|PreventInTransactionBlock|CheckTransactionBlock|infer_arbiter_indexes|exec_(bind|parse)_message|RewriteQuery|rewriteTargetListIU|CheckSelectLocking|check_\w+)$/

/**
 * The server's words, unless they may quote a value. An error that points into the statement's text was raised before
 * any was bound. One from inside a function may quote anything that it was given or has read.
 */
function wordsOf(code: string, error: unknown, { values }: FailureContext): string | undefined {
  const said = textOf(error, "message") ?? ""
  if (!/^(42|0A|25|3F|54|08)/.test(code)) return undefined
  if (pointsIntoText(error)) return said
  const routine = textOf(error, "routine") ?? ""
  if (!namesObjects.test(routine)) return values.length === 0 && textOf(error, "where") === undefined ? said : undefined
  const words = new Set(said.toLowerCase().split(/[\s"]+/))
  const isNamed = (value: unknown) => typeof value === "string" && /\D/.test(value) && words.has(value.toLowerCase())
  return values.some(isNamed) ? undefined : said
}

// The drivers give a lost connection no code of their own.
const connectionWords =
  /connect|terminat|socket|not queryable|closed|destroyed|after calling end|fetch failed|SSL|SASL/i

// Bun's codes all start with ERR, whatever went wrong.
const socketCode = /^E(?!RR_)[A-Z_]+$|^ERR_(SSL|TLS|SOCKET|STREAM)_|^ERR_POSTGRES_(CONNECTION|TLS|IDLE|LIFETIME)/

// The engine's own messages name code, never a value.
const engineWords = /^Cannot (read|set|destructure) propert|is not (a function|iterable|an object)/

/** For an error that is neither the server's nor the network's. Its message may quote a bound value. */
function hostProblem(error: unknown, said: string): string {
  if (textOf(error, "code") === "ERR_POSTGRES_UNSUPPORTED_BYTEA_FORMAT")
    return "gave bytes that the driver cannot read. Give the unit the setting bytea_output: 'hex'."
  if (textOf(error, "code") === "MAX_PARAMETERS_EXCEEDED")
    return "has more than the 65,533 parameters that postgres.js takes. Pass the values as arrays, or split it."
  if (!(error instanceof TypeError)) return "failed in the host. See error.original()."
  return `made the host or its driver throw a TypeError${engineWords.test(said) ? ` (${said})` : ""}. See error.original().`
}

function classify(error: unknown, context: FailureContext): DatabaseError | ConstraintError {
  const code = sqlState(error)
  const said = textOf(error, "message") ?? ""
  const base = { code, entity: context.entity, original: () => error }
  const subject = context.entity === undefined ? "A statement" : `A statement on ${context.entity}`
  const timeout = (waitingFor: Timeout["waitingFor"], message: string) =>
    new Timeout({ ...base, waitingFor, retryable: true, message })
  const lost = () =>
    new ConnectionError({
      ...base,
      retryable: !/^(28|3D)/.test(code ?? ""),
      message: `The database connection failed (${said || textOf(error, "code")}). The open transaction was not stored.`
    })

  const isRolledBack =
    textOf(error, "name") === "AbortedTransactionError" || textOf(error, "code") === "TRANSACTION_ROLLED_BACK"
  if (code === "25P02" || isRolledBack) return abortedEarlier()
  if (code === undefined) {
    if (/timeout exceeded when trying to connect|due to connection timeout/.test(said)) {
      return timeout("connection", "No connection became free in time. Enlarge the pool, or shorten the units.")
    }
    if (/Query read timeout/.test(said)) return timeout("statement", `${subject} ran past the driver's query_timeout.`)
    if (socketCode.test(textOf(error, "code") ?? "") || (connectionWords.test(said) && !engineWords.test(said)))
      return lost()
    return new QueryError({ ...base, retryable: false, message: `${subject} ${hostProblem(error, said)}` })
  }
  if (isAltered(error)) return changedMeanwhile(context.entity, base.original)
  if (code.startsWith("23")) return violation(code, error, context, base)
  if (code === "40P01") {
    return new Deadlock({ ...base, retryable: true, message: `${subject} ran into a deadlock. Retry the unit.` })
  }
  if (code === "40001") {
    const message = `${subject} could not be serialized with a concurrent transaction. Retry the unit.`
    return new SerializationFailure({ ...base, retryable: true, message })
  }
  if (code === "55P03") return timeout("lock", `${subject} needed a lock that another transaction holds. Retry later.`)
  if (code === "57014") return timeout("statement", `${subject} was cancelled, or ran past statement_timeout.`)
  if (endedSession(code, error)) return lost()
  const words = wordsOf(code, error, context)
  const hint = code.startsWith("22") ? ": a value does not fit its type" : ""
  const reason = words === undefined ? `${hint}. See error.original() for the server's words` : `: ${words}`
  return new QueryError({ ...base, retryable: false, message: `${subject} failed with SQLSTATE ${code}${reason}.` })
}

const breaches: Readonly<Record<string, Breach["kind"]>> = {
  23505: "unique",
  23503: "foreign key",
  23001: "foreign key",
  23502: "not null"
}

function violation(
  code: string,
  error: unknown,
  context: FailureContext,
  base: Pick<QueryError, "code" | "entity" | "original">
): ConstraintError {
  const table = objectOf(error, "table")
  const constraint = objectOf(error, "constraint")
  const column = objectOf(error, "column")
  const known = [...context.tables]
    .filter((it) => it.name === table)
    .flatMap((it) => [...it.uniques, ...it.foreignKeys])
    .find((it) => it.name === constraint)
  const listed = /^[^()]*\(([^()]*)\) ?= ?\(/
    .exec(textOf(error, "detail") ?? "")?.[1]
    ?.replaceAll('"', "")
    .split(", ")
  const columns = column === undefined ? (known?.columns ?? listed ?? []) : [column]
  return violationOf({ kind: breaches[code] ?? "check", table, constraint, columns }, context, base)
}

function lacksTransactions(error: unknown): string | undefined {
  const code = sqlState(error)
  if (code !== undefined) return code === "25P01" ? "its statements after BEGIN run outside any transaction" : undefined
  return refusalOfTransactions(error)
}

const unreachable = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|CONNECT_TIMEOUT|CONNECTION_ENDED)$/

function wasNeverSent(error: Failure): boolean {
  if (error instanceof Timeout) return error.waitingFor === "connection"
  if (!(error instanceof ConnectionError)) return false
  // With these the server refuses a new session.
  if (error.code !== undefined) return /^(28|3D|53300|57P03)/.test(error.code)
  const cause = error.original()
  return (
    textOf(cause, "syscall") === "connect" ||
    unreachable.test(textOf(cause, "code") ?? "") ||
    /after calling end|already been destroyed|not queryable|PGlite is clos/.test(textOf(cause, "message") ?? "")
  )
}

export const failures: Failures = {
  classify,
  refusesLock: ({ code }) => code === "0A000",
  suggestsMigration,
  missingObject,
  wasNeverSent,
  lacksTransactions
}
