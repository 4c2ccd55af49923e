/** The copies that a program makes itself, with `with` and with `new`. Neither involves the unit. */
import { classes } from "../entities.ts"
import { copyWith, originOf } from "../reference/copies.ts"
import { skip } from "../reference/verdicts.ts"
import { hasLostKey } from "../reused-keys.ts"
import { concreteType, isOfType, tables } from "../schema.ts"
import { decode, editsOf, givenFor, somePatch } from "../values.ts"
import { someCopy, someRow, someType } from "./choices.ts"

function declare(trial, type, code: string): string {
  const name = trial.transcript.variable(type)
  trial.transcript.write(`const ${name} = ${code}`)
  trial.count("operations")
  return name
}

export function makeWith(trial, parent) {
  const { reference, transcript, copies } = trial
  const patch = somePatch(trial, parent.type, { shown: parent.entity })
  const name = declare(trial, parent.type, `${transcript.show(parent.entity)}.with(${transcript.show(patch)})`)
  const entity = parent.entity.with(patch)
  if (entity === parent.entity) skip()
  return copies.keep(name, { ...copyWith(parent, entity, editsOf(trial, patch, parent.shows)), madeIn: reference.unit })
}

/** A committed row, as a client would send it back. */
function storedBody({ reference, keys }, type, address: string) {
  const stored = reference.committed.rows.get(address) ?? skip()
  if (!isOfType(stored, type)) skip()
  const read = (column: string) => decode(keys, column, stored.values[column])
  const loan = () => ({ reader: read("loan.reader"), until: read("loan.until"), times: read("loan.times") })
  const body = {}
  for (const field of [...tables[type.table].key, ...type.fields])
    body[field] = field === "loan" ? read("loan.reader") && loan() : read(field)
  return { ...body, ...(type.kind && { kind: type.kind }), ...(type.isVersioned && { version: stored.version }) }
}

/** When the running unit first showed this version of the row. What it accepted later is no part of that version. */
function versionShownAt({ reference, copies }, rowId: number, version: number): number {
  const shown = copies.all.filter(
    (copy) => copy.rowId === rowId && copy.version === version && copy.unit === reference.unit
  )
  return Math.min(reference.now + 1, ...shown.filter((copy) => !originOf(copy).rolledBack).map((copy) => copy.givenAt))
}

async function someBody(trial) {
  const wanted = someType(trial)
  if (trial.dice.chance(0.7)) {
    const source = await someCopy(trial, wanted, { canBePending: false })
    if (hasLostKey(trial, source.address)) skip()
    return { source, type: source.type, address: source.address, rowId: source.rowId, body: source.entity }
  }
  const row = someRow(trial, wanted)
  const type = concreteType(wanted, row)
  return { type, address: row.address, rowId: row.id, body: storedBody(trial, type, row.address) }
}

export async function makeRebuilt(trial) {
  const { body, ...origin } = await someBody(trial)
  const { type, rowId } = origin
  const fields = { ...body, ...somePatch(trial, type, {}) }
  const name = declare(trial, type, `new ${type.name}(${trial.transcript.show(fields)})`)
  const entity = new classes[type.name](fields)
  return trial.copies.keep(name, {
    ...origin,
    entity,
    isRebuilt: true,
    madeIn: trial.reference.unit,
    version: fields.version,
    versionShownAt: versionShownAt(trial, rowId, fields.version),
    shows: trial.copies.showsOf(entity, type),
    objects: type.columns.flatMap((column) => givenFor(fields, column).objects),
    edits: []
  })
}
