import type { KeyedBatch, RowBatch } from "../../base/batch.ts"
import { areUnique, isLoose } from "../../base/catalog.ts"
import { SerializationFailure, Timeout } from "../../base/errors.ts"
import type { LoneWrites } from "../../dialect.ts"
import type { Alone } from "./batch-rows.ts"
import { isAltered } from "./failures.ts"
import { orFail } from "./fingerprint.ts"
import { largestSafe, storedText } from "./foresight.ts"
import { insertRows, isUniform } from "./inserts.ts"
import { deleteRows, updateRows } from "./writes.ts"

/** Long enough for a rival's commit. The setting ends with the statement, which is the whole transaction. */
const impatient = "(select set_config('lock_timeout', '25ms', true)) is not null"

function alone({ wanted }: RowBatch, mayWait: boolean): Alone {
  const narrow = wanted.filter(
    (slot) => slot.column.type.name === "int8" && !slot.column.type.isArray && !slot.canRead("9223372036854775807")
  )
  const fit = narrow.map(({ reference }) => `(${reference} not between -${largestSafe} and ${largestSafe}) is not true`)
  return {
    first: mayWait ? undefined : impatient,
    returned: fit.length === 0 ? "" : `, ${orFail(fit.join(" and "))} as "fits"`
  }
}

/** To count the rows proves that all are there only if each key stands for one row, and no two for the same. */
const canCount = ({ size, part: { table, key } }: KeyedBatch): boolean =>
  areUnique(table, key) && (size === 1 || (table.canLock && !isLoose(key)))

export const loneWrites: LoneWrites = {
  insert: (batch, mayWait) => (isUniform(batch) ? insertRows(batch, {}, alone(batch, mayWait)) : undefined),
  update: (batch, mayWait) => (canCount(batch) ? updateRows(batch, alone(batch, mayWait)) : undefined),
  delete: (batch, mayWait) => (canCount(batch) ? deleteRows(batch, alone(batch, mayWait)) : undefined),
  storedText,
  withdrawal(error) {
    if (error instanceof Timeout && error.waitingFor === "lock") return "locked"
    return error instanceof SerializationFailure && isAltered(error.original()) ? "unfit" : undefined
  }
}
