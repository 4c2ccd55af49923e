import * as Effect from "effect/Effect"
import type { Routine, RoutineParameter } from "../base/catalog.ts"
import { checkArgument } from "../base/checks.ts"
import { DefinitionError, ParameterError } from "../base/errors.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import { looseName } from "../base/names.ts"
import { isPlainObject, type Row } from "../base/values.ts"
import type { Dialect, Routines } from "../dialect.ts"
import { own } from "../entity/fields.ts"
import { flush } from "../flush/flush.ts"
import { repeatedColumn } from "../mapping/scope.ts"
import { shapes } from "../mapping/shapes.ts"
import { nodeOf, scalarNode } from "../mapping/target.ts"
import type { Session } from "../session/session.ts"
import { Fragment } from "../sql/fragment.ts"
import { blaming } from "../sql/parameter-checks.ts"
import { json, typed } from "../sql/sql-namespace.ts"
import { mapResult } from "./map-result.ts"
import { type Source, send, sqlSource } from "./query.ts"

type Arguments = Readonly<Row> | ReadonlyArray<unknown>

function routinesOf({ dialect }: Session): Routines {
  if (dialect.routines !== undefined) return dialect.routines
  throw new DefinitionError({
    subject: "call",
    message: `${dialect.systemName} has no functions or procedures to call.`
  })
}

const overloadsOf = Effect.fnUntraced(function* (session: Session, name: string) {
  yield* session.bindAll([])
  const { routines } = session.catalog
  const source = session.runtime.catalogs.sourceNamed(name)
  const located = session.tables.locate(source)
  const key = JSON.stringify(located)
  const known = routines.get(key)
  if (known !== undefined) return known
  const found = yield* routinesOf(session).find(located, source.schema === undefined, session.sender("lookup"))
  if (found.length === 0)
    throw new DefinitionError({ subject: name, message: `There is no function or procedure "${name}".` })
  routines.set(key, found)
  return found
})

/** The value for each parameter that the call must list, or undefined if the arguments do not suit this overload. */
function assign(routine: Routine, args: Arguments): Map<RoutineParameter, unknown> | undefined {
  const inputs = routine.parameters.filter(({ isInput }) => isInput)
  const given = Array.isArray(args)
    ? args.map((value, index) => [inputs[index], value] as const)
    : Object.entries(args).map(
        ([name, value]) => [inputs.find((it) => looseName(it.name) === looseName(name)), value] as const
      )
  const values = new Map(given)
  if (values.has(undefined) || values.size < given.length) return undefined
  const assigned = new Map<RoutineParameter, unknown>()
  for (const parameter of routine.parameters) {
    const { isInput, isOutput, isOptional, isCursor } = parameter
    if (values.get(parameter) !== undefined) assigned.set(parameter, values.get(parameter))
    else if (isInput ? !isOptional && isOutput && isCursor : isOutput && routine.isProcedure)
      assigned.set(parameter, null)
    else if (isInput && !isOptional) return undefined
  }
  return assigned
}

function argumentOf({ name, cast, isJson, isList }: RoutineParameter, value: unknown, { values }: Dialect): unknown {
  if (cast === null || value instanceof Fragment) return value
  if (!isJson || value === null) return typed(value, cast)
  if (!isList || !Array.isArray(value)) return typed(json(value), cast)
  return typed(
    blaming(name, () => value.map((item) => (item === null ? null : values.jsonText(item)))),
    cast
  )
}

const signatureOf = ({ name, parameters }: Routine): string =>
  `${name}(${parameters.flatMap((it) => (it.isInput ? `${it.name} ${it.cast ?? "any"}`.trim() : [])).join(", ")})`

export const routineSource =
  (name: string, args: Arguments): Source =>
  (session, models) =>
    Effect.flatMap(overloadsOf(session, name), (overloads) => {
      checkArgument("call", "arguments as an object or an array", typeof args === "object" && args !== null)
      const fitting = overloads.flatMap((routine) => {
        const assigned = assign(routine, args)
        return assigned === undefined ? [] : [{ routine, assigned }]
      })
      const [first] = fitting
      // With several overloads, the server chooses by the types that the caller gave.
      const isTyped = Object.values(args).some((value) => value instanceof Fragment)
      if (first === undefined || (fitting.length > 1 && !isTyped)) {
        const problem = first === undefined ? "fit none of" : "need Sql.typed to choose among"
        throw new ParameterError({ message: `The arguments ${problem}: ${overloads.map(signatureOf).join("; ")}.` })
      }
      const values = [...first.assigned].map(([parameter, value]) =>
        fitting.length > 1 ? value : argumentOf(parameter, value, session.dialect)
      )
      return sqlSource(routinesOf(session).callText(first.routine, [...first.assigned.keys()]), values)(session, models)
    })

/** Calls a routine and maps each of its results: a cursor to the target in brackets, and an OUT value to its Schema. */
export const resultsOf = Effect.fnUntraced(function* (session: Session, source: Source, targets: Readonly<Row>) {
  checkArgument("results", "targets by name", isPlainObject(targets))
  const wanted = Object.entries(targets).map(([name, target]) =>
    Array.isArray(target)
      ? { name, isCursor: true, node: nodeOf(target[0]) }
      : { name, isCursor: false, node: scalarNode(target, name) }
  )
  const prepare = yield* source(
    session,
    wanted.flatMap(({ node }) => node.models)
  )
  yield* flush(session)
  const answer = yield* send(session, prepare(yield* session.ready("transaction")), true)
  const { rows } = answer.result
  const columns = Object.keys(rows[0] ?? {})
  const results: Row = {}
  for (const [index, { name, isCursor, node }] of wanted.entries()) {
    if (!isCursor) {
      results[name] = shapes.one(yield* mapResult(session, node, answer), name)
      continue
    }
    // Cursors that are returned rather than named by OUT parameters come one to a row.
    const column = rows.length === 1 ? columns.find((it) => looseName(it) === looseName(name)) : undefined
    const isListed = columns.length === 1 && rows.length === wanted.length
    const cursor =
      column === undefined ? (isListed ? own(rows[index], columns[0] as string) : undefined) : own(rows[0], column)
    if (typeof cursor !== "string") throw unmappable(new Mismatch("a cursor", "none").at(name, undefined), node.name)
    const { result, mayRepeatNames } = yield* routinesOf(session).drainCursor(
      cursor,
      node.models.length > 0,
      session.sender("transaction")
    )
    if (mayRepeatNames) throw unmappable(repeatedColumn("*"), node.name)
    results[name] = yield* mapResult(session, node, { result, readAt: session.map.tick() })
  }
  return results
})
