import { classes } from "../entities.ts"
import { judgeUnseenRow, removeRow } from "../reference/removal.ts"
import { mayBeRefused, mustBeRefused, mustConflict, skip, strictest } from "../reference/verdicts.ts"
import { removeCopy } from "../reference/writes.ts"
import { chosenKeys, concreteType } from "../schema.ts"
import { entitiesOf, refusalsFor, someCopies, someRow, someType } from "./choices.ts"

async function removeMissingKey(trial, type) {
  const { reference, dice } = trial
  const id = dice.oneOf(chosenKeys)
  const address = `${type.table} ${id}`
  if (type.table === "pick" || reference.rows.has(address)) skip()
  const isRemoved = reference.log.some((entry) => entry.kind === "remove" && entry.address === address)
  const verdict = isRemoved ? mayBeRefused("a removed key is removed again") : mustBeRefused("no row has the key")
  await trial.call("removeByKey", [classes[type.name], id], { verdict, refusals: ["NotFound"] })
}

export async function removeAll(trial, copies) {
  const plan = () => strictest(copies.map((copy) => removeCopy(trial.reference, copy)))
  const [method, subject] = copies.length > 1 ? ["removeMany", entitiesOf(copies)] : ["remove", copies[0].entity]
  await trial.call(method, [subject], { plan, refusals: refusalsFor(trial, copies) })
}

export const removing = {
  async remove(trial) {
    const copies = await someCopies(trial, someType(trial), trial.dice.chance(0.15) ? 2 : 1)
    if (copies[0].address === copies[1]?.address) copies.pop()
    await removeAll(trial, copies)
  },
  async removeByKey(trial) {
    const { reference, dice, keys } = trial
    const type = someType(trial)
    if (dice.chance(0.15)) return removeMissingKey(trial, type)
    const row = someRow(trial, type)
    if (row.hidden.length > 0 && type.isSecond) skip()
    const offset = type.isVersioned && row.base > 0 && dice.chance(0.25) ? dice.oneOf([0, 0, 1000]) : undefined
    const options = offset === undefined ? [] : [{ version: row.base + offset }]
    const plan = () =>
      strictest([
        offset ? mustConflict("the row never had the given version") : judgeUnseenRow(row, concreteType(type, row)),
        removeRow(reference, row, concreteType(type, row))
      ])
    await trial.call("removeByKey", [classes[type.name], keys.keyOf(row) ?? skip(), ...options], { plan })
  }
}
