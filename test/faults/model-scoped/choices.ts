/** The rows, copies and values with which a step works. */
import { skip } from "../model/reference/verdicts.ts"
import { classes } from "./entities.ts"
import { addressOf } from "./reference.ts"
import { columnsOf, titles, types } from "./schema.ts"

export const someType = ({ dice, theme }, isWanted = (_type) => true) => dice.oneOf(theme.filter(isWanted)) ?? skip()

/** Gives the copy, or undefined if the read rightly finds nothing. */
export async function read(trial, type, id: number, withDeleted: boolean) {
  const into = trial.transcript.variable(type)
  const result = await trial.call("getOrNull", [classes[type.name], id, ...(withDeleted ? [{ withDeleted }] : [])], {
    into
  })
  if (!result) skip()
  const row = trial.reference.visible(type, withDeleted).find((it) => it.id === id)
  trial.check(row || result.value === null, "a read gives a row that it should not", () => [result.value])
  return row && trial.receive(into, result.value, row)
}

/** A new read, or a copy of any age and tenant. Most are of a row that `isWanted`. */
export async function someCopy(trial, type, isWanted = (row) => !row.isDeleted) {
  const { dice, reference } = trial
  const isPicky = dice.chance(0.8)
  const rows = reference.visible(type, true).filter((row) => !isPicky || isWanted(row))
  const isOfRows = (copy) => !isPicky || rows.some(({ life }) => life === copy.life)
  const copies = [...trial.copies.values()].filter((copy) => copy.type === type && isOfRows(copy))
  const ownCopies = copies.filter(({ unit }) => unit === reference.unit)
  const held = dice.favourite(dice.oneOf([copies, ownCopies, ownCopies, []]))
  if (held) return held
  const row = dice.favourite(rows) ?? skip()
  return read(trial, type, row.id, row.isDeleted)
}

/** The foreign key holds after every step, and never leads to another tenant. The owner may be soft-deleted. */
export function someOwnerId({ dice, reference }, type, orgId: number) {
  const owners = reference.visible(types[type.owner], true).filter((row) => row.orgId === orgId)
  return dice.chance(0.25) ? null : (dice.favourite(owners)?.id ?? null)
}

export function somePatch(trial, type, orgId: number, stock: number) {
  const { dice } = trial
  const values = {
    title: () => dice.oneOf(titles),
    stock: () => stock + dice.oneOf([1, 1, 1, 0, -1]),
    ownerId: () => someOwnerId(trial, type, orgId)
  }
  const first = dice.oneOf(columnsOf(type))
  const columns = columnsOf(type).filter((column) => column === first || dice.chance(0.15))
  return Object.fromEntries(columns.map((column) => [column, values[column]()]))
}

/** A filter on one field, with a value that some tenant's row has, and the test for the rows that it matches. */
export function someFilter({ dice, reference }, type) {
  const field = dice.oneOf(["id", "id", "orgId", ...columnsOf(type)])
  const valueIn = (row) => (field in row.values ? row.values[field] : row[field])
  const value = valueIn(reference.rows.get(addressOf(type, dice.oneOf([1, 1, 2, 2, 3, 4]))) ?? skip())
  return [{ [field]: value }, (row) => valueIn(row) === value]
}
