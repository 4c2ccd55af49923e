import * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import type * as Fiber from "effect/Fiber"
import * as LogLevel from "effect/LogLevel"
import * as Predicate from "effect/Predicate"
import type { RowboundOptions } from "../base/orm-options.ts"
import type { RowSet } from "../base/statement.ts"
import type { Dialect } from "../dialect.ts"

export interface Observed {
  readonly text: string
  readonly values: ReadonlyArray<unknown>
}

export interface Observer {
  readonly options: RowboundOptions
  readonly dialect: Dialect
}

/** Spans cost time, so there are none unless a tracer or a parent span shows that someone wants them. */
export const isTraced = ({ cache }: Fiber.Fiber<unknown, unknown>): boolean =>
  cache.tracerEnabled && (cache.span !== undefined || cache.tracer !== undefined)

/** Reports a statement to the tracer, the debug log and the listener. */
export function observe<E>(
  { options, dialect }: Observer,
  statement: Observed,
  table: string | undefined,
  send: Effect.Effect<RowSet, E>
): Effect.Effect<RowSet, E> {
  return Effect.withFiber((fiber) => {
    const logs = LogLevel.isLessThanOrEqualTo(fiber.cache.minimumLogLevel, "Debug")
    const reported = logs || options.onStatement !== undefined ? report(options, statement, send) : send
    return isTraced(fiber) ? trace(dialect, statement, table, reported) : reported
  })
}

function report<E>(
  options: RowboundOptions,
  { text, values }: Observed,
  send: Effect.Effect<RowSet, E>
): Effect.Effect<RowSet, E> {
  const started = performance.now()
  return Effect.onExit(send, (exit) => {
    const event = {
      sql: text,
      values: options.logValues ? values : undefined,
      durationMs: performance.now() - started,
      rows: Exit.isSuccess(exit) ? exit.value.rows.length || exit.value.affected : 0,
      error: Exit.isSuccess(exit) ? undefined : Cause.squash(exit.cause)
    }
    const log = Effect.annotateLogs(Effect.logDebug(text), {
      durationMs: event.durationMs,
      rows: event.rows,
      ...(options.logValues ? { values } : {})
    })
    // A faulty listener must not turn a commit into a failure.
    const notify = Effect.catchCause(
      Effect.sync(() => options.onStatement?.(event)),
      (cause) => Effect.logError("The onStatement listener failed", cause)
    )
    return Effect.andThen(log, notify)
  })
}

function trace<E>(
  dialect: Dialect,
  { text }: Observed,
  table: string | undefined,
  send: Effect.Effect<RowSet, E>
): Effect.Effect<RowSet, E> {
  const operation = dialect.queries.inspect(text).command
  const attributes = {
    "db.system.name": dialect.systemName,
    "db.operation.name": operation,
    "db.query.text": text,
    ...(table === undefined ? {} : { "db.collection.name": table })
  }
  const annotated = Effect.onExit(send, (exit) => {
    if (Exit.isSuccess(exit)) return Effect.annotateCurrentSpan("db.response.returned_rows", exit.value.rows.length)
    const error = Cause.squash(exit.cause)
    return Effect.annotateCurrentSpan({
      ...(Predicate.hasProperty(error, "_tag") ? { "error.type": error._tag } : {}),
      ...(Predicate.hasProperty(error, "code") && error.code ? { "db.response.status_code": error.code } : {})
    })
  })
  const name = table === undefined ? operation : `${operation} ${table}`
  return Effect.withSpan(annotated, name, { kind: "client", attributes, captureStackTrace: false })
}
