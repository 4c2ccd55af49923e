import type { KeyedBatch, RowBatch } from "../../base/batch.ts"
import { isLoose, type TableInfo, type UniqueInfo, uniqueAmong } from "../../base/catalog.ts"
import { QueryError, Timeout } from "../../base/errors.ts"
import type { MappedColumn, MappedTable } from "../../base/mapped.ts"
import type { Statement } from "../../base/statement.ts"
import type { LoneWrites } from "../../dialect.ts"
import { qualified } from "../common/identifiers.ts"
import type { Alone } from "./batch-rows.ts"
import { hasMark } from "./failures.ts"
import { orFail } from "./fingerprint.ts"
import { largestSafe, storedText } from "./foresight.ts"
import { insertRows, isUniform } from "./inserts.ts"
import { stringLiteral } from "./literals.ts"
import { deleteRows, updateRows } from "./writes.ts"

const unfitMark = "rowbound: needs a transaction"

/**
 * The setting ends with the statement, and is long enough for a rival's commit. It comes too late for the lock on the
 * table, so a statement that has waited for that writes no row. A large batch also takes its time to arrive.
 */
function impatience(size: number): string {
  const isInTime = `clock_timestamp() - now() < '${250 * Math.ceil(size / 5_000)} ms'`
  return `(select set_config('lock_timeout', '25ms', true) is not null and ${isInTime})`
}

/** A sequence can give an integer that its samples do not span. */
function boundsOf(slot: MappedColumn): string | undefined {
  const { type, hasDefault } = slot.column
  if (type.family !== "integer" || type.isArray) return undefined
  const isNarrow = type.name === "int8" && !slot.canRead("9223372036854775807")
  const least =
    hasDefault && !slot.canRead("-1") ? (slot.canRead("0") ? "0" : "1") : isNarrow ? `-${largestSafe}` : undefined
  if (least === undefined) return undefined
  return `(${slot.reference} < ${least}${isNarrow ? ` or ${slot.reference} > ${largestSafe}` : ""}) is not true`
}

const guards = new WeakMap<MappedTable, string>()

function returnedGuard(part: MappedTable): string {
  const known = guards.get(part)
  if (known !== undefined) return known
  const bounds = part.slots.flatMap((slot) => (slot.column.isSystem ? [] : (boundsOf(slot) ?? [])))
  const guard = bounds.length === 0 ? "" : `, ${orFail(bounds.join(" and "), unfitMark)} as "fits"`
  guards.set(part, guard)
  return guard
}

const alone = ({ part, size }: RowBatch, mayWait: boolean, ...first: ReadonlyArray<string>): Alone => ({
  first: mayWait ? first : [...first, impatience(size)],
  returned: returnedGuard(part)
})

const indexChecks = new WeakMap<UniqueInfo, string>()

/** A write's own check of its table does not cover the indexes. */
function indexExists({ schema }: TableInfo, index: UniqueInfo): string {
  const known = indexChecks.get(index)
  if (known !== undefined) return known
  const check = orFail(`to_regclass(${stringLiteral(qualified({ schema, name: index.name }))}) is not null`, unfitMark)
  indexChecks.set(index, check)
  return check
}

/** Nor does it see a new child, whose triggers could skip some rows of a batch. */
const isChildless = (table: TableInfo): string =>
  orFail(
    `not exists (select from pg_inherits where inhparent = ${stringLiteral(qualified(table))}::regclass)`,
    unfitMark
  )

/** To count the rows proves that all are there only if each key stands for one row, and no two for the same. */
const keyed =
  (statementOf: (batch: KeyedBatch, alone: Alone) => Statement): LoneWrites["update"] =>
  (batch, mayWait) => {
    const { table, key } = batch.part
    const index = uniqueAmong(table, key)
    if (index === undefined || (batch.size > 1 && (!table.canLock || isLoose(key)))) return undefined
    const checks = [indexExists(table, index), ...(batch.size > 1 ? [isChildless(table)] : [])]
    return statementOf(batch, alone(batch, mayWait, ...checks))
  }

export const loneWrites: LoneWrites = {
  insert: (batch, mayWait) => (isUniform(batch) ? insertRows(batch, {}, alone(batch, mayWait)) : undefined),
  update: keyed(updateRows),
  delete: keyed(deleteRows),
  storedText,
  withdrawal(error) {
    if (error instanceof Timeout) return error.waitingFor === "lock" ? "locked" : undefined
    return error instanceof QueryError && hasMark(error.original(), unfitMark) ? "unfit" : undefined
  }
}
