/** The values that programs write. The pools are small, so that edits often agree, repeat and set a field back. */
import { isFirm } from "./reference/removal.ts"
import { skip } from "./reference/verdicts.ts"
import { columnsOf, dateColumns, foreignKeys } from "./schema.ts"

const [early, late] = [new Date("2020-01-01Z"), new Date("2030-01-01Z")]

const pools = {
  title: ["a", "b", "c"],
  chime: ["a", "b", "c"],
  label: [null, "p", "q", "r", "s"],
  stock: [0, 1, 2],
  watts: [0, 1, 2],
  due: [null, early, late],
  meta: [{ hits: 0 }, { hits: 1 }, { hits: 2 }],
  labels: [[], ["x"], ["x", "y"]],
  loan: [
    null,
    { reader: "a", until: early, times: 0 },
    { reader: "b", until: early, times: 0 },
    { reader: "a", until: late, times: 0 },
    { reader: "a", until: early, times: 1 }
  ]
}

const isObject = (value) => value !== null && typeof value === "object"

/** Reads a column of an entity or patch, where "loan.until" lies inside an embedded object. */
export const columnValue = (fields, column: string) =>
  column.startsWith("loan.") ? (fields.loan?.[column.slice("loan.".length)] ?? null) : fields[column]

/** The column's value as it was given, and the objects that it came in. */
export function givenFor(fields, column: string) {
  const given = columnValue(fields, column)
  return { given, objects: [given, column.startsWith("loan.") && fields.loan].filter(isObject) }
}

/** Turns a value of the reference back into one that an entity can hold. */
export function decode(keys, column: string, value) {
  if (value === null) return null
  if (column === "id" || column in foreignKeys) return keys.toNumber(value) ?? skip()
  if (dateColumns.includes(column)) return new Date(value)
  return column === "meta" || column === "labels" ? JSON.parse(value) : value
}

/** A new object, or the one that the program shares for this value. */
export function poolValue(trial, field: string) {
  const value = trial.dice.oneOf(pools[field])
  const isShared = trial.dice.chance(0.4)
  if (!isObject(value)) return value
  if (!isShared) return structuredClone(value)
  if (!trial.sharedObjects.has(value)) trial.sharedObjects.set(value, trial.transcript.share(structuredClone(value)))
  return trial.sharedObjects.get(value)
}

/** Stands for a field of a pending row. The reference needs to know the value that it will have. */
export function forward(trial, pending, field: string, value) {
  const reference = pending.ref(field)
  trial.transcript.name(reference, `${trial.transcript.show(pending)}.ref("${field}")`)
  trial.forwards.set(reference, value)
  return reference
}

export function ownerKey(trial, field: string, canForward: boolean) {
  const { reference, keys, dice } = trial
  const owner = dice.favourite(reference.rowsOf(foreignKeys[field]).filter((row) => isFirm(reference, row))) ?? skip()
  const pending = trial.copies.pendingOf(owner)
  const number = keys.toNumber(owner.values.id)
  if (canForward && pending && (dice.chance(0.8) || number === undefined))
    return forward(trial, pending.entity, "id", owner.values.id)
  return number ?? skip()
}

export function fieldValue(trial, field: string, canForward: boolean) {
  const { reference, dice } = trial
  if (field in foreignKeys) return dice.chance(0.35) ? null : ownerKey(trial, field, canForward)
  if (field === "title" && canForward && dice.chance(0.05)) {
    const row = dice.favourite(
      reference.rowsOf("shelf").filter((it) => trial.copies.pendingOf(it) && !it.hidden.length)
    )
    if (row) return forward(trial, trial.copies.pendingOf(row).entity, "title", row.values.title)
  }
  return poolValue(trial, field)
}

/** One or two of the fields that the program favours, and rarely none. Some repeat what `shown` holds. */
export function somePatch(trial, type, { shown, canForward = false }) {
  const { dice } = trial
  const favoured = type.fields.filter((field) => trial.theme.fields?.includes(field))
  const patch = {}
  for (let count = dice.oneOf([1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 0]); count > 0; count--) {
    const field = dice.oneOf(favoured.length > 0 && dice.chance(0.9) ? favoured : type.fields)
    patch[field] = dice.chance(0.12) && shown ? shown[field] : fieldValue(trial, field, canForward)
  }
  return patch
}

export const hasForward = (trial, patch) => Object.values(patch).some((value) => trial.forwards.has(value))

/** The edits that a patch makes to a copy that `shows` these values. */
export const editsOf = (trial, patch, shows) =>
  Object.keys(patch)
    .flatMap(columnsOf)
    .map((column) => {
      const { given, objects } = givenFor(patch, column)
      const value = trial.forwards.get(given) ?? trial.keys.encode(column, given)
      return { column, value, shown: shows?.[column], given, objects }
    })
