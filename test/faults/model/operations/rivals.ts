/**
 * Plain SQL on another connection, which commits at once. It passes over a row that the unit has locked, and on
 * SQLite a transaction locks them all.
 */
import { keepConstraints } from "../reference/removal.ts"
import { differs, requireClearOutcome, rivalUpdated } from "../reference/rivals.ts"
import { skip } from "../reference/verdicts.ts"
import { foreignKeys, tables } from "../schema.ts"
import { sqlName } from "../stored.ts"
import { fieldValue, poolValue } from "../values.ts"
import { someType } from "./choices.ts"

const plainFields = ["title", "stock", "due", "meta", "labels"]

function someStoredRow(trial) {
  const type = someType(trial)
  const rows = [...trial.reference.committed.rows.values()].filter(({ table }) => table === type.table)
  return { type, stored: trial.dice.favourite(rows) ?? skip() }
}

function someField({ dice, theme }, fields) {
  const favoured = fields.filter((field) => theme.fields?.includes(field))
  return dice.oneOf(favoured.length > 0 && dice.chance(0.7) ? favoured : fields)
}

function literal({ isSqlite }, value): string {
  if (value === null || typeof value === "number") return String(value)
  if (value instanceof Date) return `'${value.toISOString()}'`
  if (Array.isArray(value) && !isSqlite) return `'{${value}}'`
  return `'${typeof value === "object" ? JSON.stringify(value) : value}'`
}

/** Says whether the row was free to be written. */
async function send(trial, { table, values }, statement: string, lock: string, from = table) {
  const where = tables[table].key.map((column) => `${sqlName(column)} = ${trial.keys.toNumber(values[column])}`)
  const code = `${statement} where ${where.join(" and ")}`.replace(/\d{9}/g, (key) => `\${${trial.keys.toName(+key)}}`)
  const line = trial.transcript.write(`await rival(\`${code}\`)`)
  trial.count("operations")
  const free = `select ctid from ${from} where ${where.join(" and ")} for ${lock} skip locked`
  const written = trial.database.isSqlite
    ? trial.database.writeIfFree(`${statement} where ${where.join(" and ")}`)
    : (await trial.database.rows(`${statement} where ctid in (${free}) returning 1`)).length
  if (written === 0) line.outcome = "locked, so left out"
  return written > 0
}

function update(trial, stored, column: string, value) {
  const bump = tables[stored.table].isVersioned ? ", version = version + 1" : ""
  return send(
    trial,
    stored,
    `update ${stored.table} set ${sqlName(column)} = ${literal(trial.database, value)}${bump}`,
    "no key update"
  )
}

export const rivals = {
  async rivalUpdate(trial) {
    const { reference } = trial
    const { type, stored } = someStoredRow(trial)
    const column = someField(
      trial,
      type.fields.filter((field) => plainFields.includes(field))
    )
    const value = poolValue(trial, column)
    requireClearOutcome(reference, stored, column)
    if (!(await update(trial, stored, column, value))) return
    trial.check(reference.mayBeStaged(stored) || !differs(reference, stored), "a flush did not write a changed row")
    rivalUpdated(reference, stored, column, trial.keys.encode(column, value))
    trial.count("a rival writes during a unit")
  },
  /** Deletes a row that has a staged change. The unit then has to fail, and is not allowed to roll back and go on. */
  async rivalDelete(trial) {
    const { reference } = trial
    const { stored } = someStoredRow(trial)
    const row = reference.rows.get(stored.address)
    const isStagedUpdate = row?.id === stored.id && differs(reference, stored) && row.hidden.length === 0
    if (stored.table !== "note" || !isStagedUpdate || reference.conflict || reference.scopes.length > 1) skip()
    if (!(await send(trial, stored, "delete from note", "update"))) return
    reference.committed.rows.delete(stored.address)
    reference.lostRow = stored
    reference.expectConflict("due", "a rival deleted a staged row")
  }
}

/** With no unit running, a rival may also move and delete rows, and nothing can hide that from the next unit. */
export async function writeBetweenUnits(trial) {
  const { reference, dice } = trial
  const { type, stored } = someStoredRow(trial)
  if (dice.chance(0.2)) {
    reference.rows.delete(stored.address)
    try {
      keepConstraints(reference)
    } catch (error) {
      reference.rows.set(stored.address, stored)
      throw error
    }
    if (stored.values.kind === "Clock") await send(trial, stored, "delete from clock", "update", "clock")
    await send(trial, stored, `delete from ${stored.table}`, "update")
  } else {
    const column = someField(
      trial,
      type.fields.filter((field) => plainFields.includes(field) || field in foreignKeys)
    )
    const value = fieldValue(trial, column, false)
    await update(trial, stored, column, value)
    const values = { ...stored.values, [column]: trial.keys.encode(column, value) }
    reference.amend(stored, { values, version: stored.version && stored.version + 1 })
  }
  reference.scopes = [reference.snapshot()]
}
