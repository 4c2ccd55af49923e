/** How an operation finds a class, a row or a copy to work on. */
import { classes } from "../entities.ts"
import { originOf } from "../reference/copies.ts"
import { isFirm } from "../reference/removal.ts"
import { skip } from "../reference/verdicts.ts"
import { isOfType, relations, types } from "../schema.ts"

export const someType = (trial) => types[trial.dice.oneOf(trial.theme.types)]

export function someConcreteType(trial) {
  const type = someType(trial)
  return type.isAbstract ? trial.dice.oneOf([types.Lamp, types.Clock]) : type
}

/** The relations between the classes that the program favours. */
export const relationsOf = ({ theme }) =>
  relations.filter(({ owner, target }) => theme.types.includes(owner.name) && theme.types.includes(target.name))

const firmRows = ({ reference }, type) =>
  reference.rowsOf(type.table).filter((row) => isOfType(row, type) && isFirm(reference, row))

export const someRow = (trial, type) => trial.dice.favourite(firmRows(trial, type)) ?? skip()

/** Reads a row by its key, or through its pending row, which is the only way while it has no key. */
export async function readRow(trial, type, row) {
  const key = trial.keys.keyOf(row)
  const pending = trial.copies.pendingOf(row)
  const canLoad = pending !== undefined && (pending.type === type || type.isAbstract)
  const isLoad = canLoad && (trial.dice.chance(0.5) || typeof row.values.id !== "number")
  if (!isLoad && key === undefined) skip()
  const into = trial.transcript.variable(type)
  const { value } = await (isLoad
    ? trial.call("load", [pending.entity], { into })
    : trial.call("get", [classes[type.name], key], { into }))
  return trial.copies.receive(into, value, type, row) ?? skip()
}

const usualAges = ["read", "read", "newest", "newest", "own", "own", "own", "own", "own", "any"]

const fits = (copy, type) => copy.type === type || (type.isAbstract && copy.type.table === type.table)

/** Any copy that the program has ever held, or a newly read one. Recent ones are likelier, as in real programs. */
export async function someCopy(trial, type, { canBePending = true } = {}) {
  const { dice, reference, copies, unit } = trial
  const age = dice.oneOf(unit.prefersOldCopies ? ["any", "any", "any", "newest", "own"] : usualAges)
  const wantsLivingRow = dice.chance(0.85)
  const candidates = copies.variables.filter(
    ({ copy }) =>
      fits(copy, type) &&
      (canBePending || !copy.isPending) &&
      (age !== "own" || copy.unit === reference.unit || copy.madeIn === reference.unit) &&
      (!wantsLivingRow || reference.rows.get(copy.address)?.id === copy.rowId)
  )
  let variable = dice.favourite(candidates)
  if (age === "read" || variable === undefined) return readRow(trial, type, someRow(trial, type))
  if (age === "newest") variable = candidates.findLast(({ copy }) => copy.address === variable.copy.address)
  trial.transcript.name(variable.copy.entity, variable.name)
  return variable.copy
}

export async function someCopies(trial, type, count: number, options?) {
  const copies = []
  while (copies.length < count) copies.push(await someCopy(trial, type, options))
  return copies
}

export const entitiesOf = (copies) => copies.map(({ entity }) => entity)

/** The errors with which a write through these copies may be refused. */
export function refusalsFor({ reference }, copies) {
  const tags = ["VersionConflict"]
  for (const copy of copies) {
    const row = reference.rows.get(copy.address)
    // The docs name no error for a pending row that was removed or rolled back, and so is no row at all.
    if (copy.isPending && (row?.id !== copy.rowId || row.orphanedBy)) tags.push("NotFound", "ValidationError")
    if (originOf(copy).isRebuilt && !copy.type.isVersioned && row === undefined) tags.push("NotFound")
  }
  return tags
}
