// Turns `Sql.increment`, `Sql.now` and fragments in a patch or a new row into SQL for their columns.

import * as Effect from "effect/Effect"
import * as Result from "effect/Result"
import type { Work } from "../base/failure.ts"
import { Mismatch, typeName, Unfit } from "../base/mismatch.ts"
import { Computation } from "../base/statement.ts"
import { Template } from "../base/template.ts"
import type { Row } from "../base/values.ts"
import { bindSql, modelsIn } from "../connection/bind-sql.ts"
import { Formula } from "../entity/computed.ts"
import { invalid, refused } from "../entity/instance.ts"
import { flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import { Fragment } from "../sql/fragment.ts"

export const isComputed = (value: unknown): value is Formula | Fragment =>
  typeof value === "object" && (value instanceof Formula || value instanceof Fragment)

export function hasComputed(given: unknown): boolean {
  if (typeof given !== "object") return false
  for (const name in given) if (isComputed((given as Row)[name])) return true
  return false
}

/** The same rows, with a `Computation` for each value that the database is to work out. */
export function withComputations(
  session: Session,
  binding: Binding,
  rows: ReadonlyArray<unknown>,
  use: "insert" | "update"
): Work<ReadonlyArray<unknown>> {
  if (!rows.some(hasComputed)) return Effect.succeed(rows)
  return Effect.forEach(
    rows,
    Effect.fnUntraced(function* (given) {
      if (!hasComputed(given)) return given
      const row = { ...(given as Row) }
      for (const [name, value] of Object.entries(row)) {
        const field = binding.model.field(name)
        if (!isComputed(value) || field === undefined) continue
        if (field.kind !== "leaf") throw invalid(binding.model, new Mismatch("an object", "SQL").at(name, undefined))
        const slot = binding.slotOf(field)
        const sql =
          value instanceof Formula
            ? formulaSql(session, binding, slot, value, use)
            : yield* fragmentSql(session, slot, value)
        row[name] = new Computation(sql)
      }
      return row
    })
  )
}

/** Runs `work` on the new rows. A fragment may read other rows, so it is written at once, after all that came before. */
export function withComputedRows<A>(
  session: Session,
  binding: Binding,
  given: ReadonlyArray<unknown>,
  work: (rows: ReadonlyArray<unknown>) => Work<A>
): Work<A> {
  if (!given.some(hasComputed)) return work(given)
  const hasFragment = given.some((row) => Object.values(row ?? {}).some((value) => value instanceof Fragment))
  const flushed = (): Work<void> => (hasFragment ? flush(session) : Effect.void)
  return Effect.flatMap(withComputations(session, binding, given, "insert"), (rows) =>
    Effect.tap(
      Effect.flatMap(flushed(), () => work(rows)),
      flushed
    )
  )
}

function formulaSql(
  { dialect, catalog }: Session,
  { model }: Binding,
  slot: Slot,
  { kind, amount }: Formula,
  use: string
): Template {
  const { computations } = dialect.writes
  const { family, isArray, declared } = slot.column.type
  try {
    if (kind === "now") {
      if (slot.isTimestamp) return computations.now(slot, catalog.traits.zone)
      throw new Unfit("a timestamp column for Sql.now", declared)
    }
    if (use === "insert") throw new Mismatch("a value", "Sql.increment", "A new row has nothing to add to.")
    if (isArray || !["integer", "numeric", "float"].includes(family))
      throw new Unfit("a number column for Sql.increment", declared)
    if (!/^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(typeof amount === "object" ? "" : String(amount)))
      throw new Mismatch("a finite number to add", typeName(amount))
    if (typeof amount === "number" && Math.abs(amount) > Number.MAX_SAFE_INTEGER && family !== "float")
      throw new Mismatch("an exact number to add", "one that is too large", "Pass a bigint or a string.")
    if (slot.leaf.host?.custom !== undefined || isScaled(slot))
      throw new Mismatch(
        "a value",
        "Sql.increment",
        "The field converts its number. Write the sum with Sql.of, in the column's unit."
      )
    return computations.increment(slot, slot.fitted(String(amount)) as string)
  } catch (error) {
    throw refused(model, error instanceof Mismatch ? error.at(slot.leaf.name, slot.column.name) : error)
  }
}

/** Whether the field shows another number than its column holds, as with a price that is stored in cents. */
const isScaled = ({ parse }: Slot): boolean =>
  ["1", "100"].some((text) => {
    const shown = Result.getOrUndefined(Result.try(() => parse(text)))
    return ["number", "bigint", "string"].includes(typeof shown) && Number(shown) !== Number(text)
  })

/** Only a whole statement can be bound. */
const opening = "select "

const fragmentSql = Effect.fnUntraced(function* (session: Session, slot: Slot, fragment: Fragment) {
  const { dialect } = session
  const [text, params] = [`${opening}:fragment`, { fragment }]
  yield* session.bindAll(modelsIn(text, params, dialect))
  const { catalog } = session
  const statement = bindSql(text, params, catalog)
  dialect.parameters.checkSettings(statement, catalog.traits)
  const { strings, values } = statement
  const given = new Template(strings.with(0, (strings[0] as string).slice(opening.length)), values)
  // It may call a function that writes to any table.
  if (dialect.queries.inspect(strings.join(" ")).callsUnknown) session.noteUnknownWrite()
  const needsTypes = catalog.traits.convertsParameters && values.some((value) => typeof value === "string")
  const store = yield* session.ready("transaction")
  let sql = given
  const run = async (signal: (() => AbortSignal) | undefined) => {
    const ask = (question: Template) => store.prepare({ kind: "raw", sql: question }).run(signal)
    sql = await dialect.writes.computations.expression(slot.table, slot, given, needsTypes ? ask : undefined)
    return { rows: [], affected: 0 }
  }
  yield* needsTypes
    ? session.connection.run({ text: "/* rowbound: parameter types */", values, run }, undefined, false)
    : Effect.promise(() => run(undefined))
  return sql
})
