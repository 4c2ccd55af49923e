import { classes } from "../entities.ts"
import { deleteOrphan, flushCompletely } from "../reference/removal.ts"
import { addressOf } from "../reference/state.ts"
import { mayBeRefused, mustBeRefused, mustSucceed, skip, strictest } from "../reference/verdicts.ts"
import { applyEdits } from "../reference/writes.ts"
import { chosenKeys, foreignKeys, isOfType, tables, types } from "../schema.ts"
import { editsOf, fieldValue, forward, hasForward, ownerKey, poolValue } from "../values.ts"
import { relationsOf, someConcreteType, someCopy } from "./choices.ts"
import { removeAll } from "./removing.ts"

const required = ["title", "watts", "chime"]

/** Values for a new row. Without an `id`, the database generates one. */
function newValues(trial, type, id) {
  const { dice } = trial
  const values = id === undefined ? {} : { id }
  if (type.table === "pick") for (const field of tables.pick.key) values[field] = ownerKey(trial, field, true)
  for (const field of type.fields)
    if (dice.chance(field in foreignKeys ? 0.7 : 0.25) || required.includes(field))
      values[field] = fieldValue(trial, field, true)
  return values
}

/** Mostly a chosen key that is free, because a removed row may have had it. */
function newKey(trial, type) {
  const { reference, dice } = trial
  const id = dice.oneOf(chosenKeys)
  const holder = reference.rows.get(`${type.table} ${id}`)
  const isGenerated = dice.chance(0.25) || (holder && !holder.orphanedBy)
  if (reference.rowsOf(type.table).length >= 6) skip()
  return isGenerated || type.table === "pick" ? undefined : id
}

const encoded = (trial, values) => Object.fromEntries(editsOf(trial, values).map((edit) => [edit.column, edit.value]))

function addRow(trial, type, values, name: string) {
  const { reference } = trial
  const all = { ...(type.table !== "pick" && { id: `${name}.id` }), ...encoded(trial, values) }
  if (type.kind) all.kind = type.kind
  const holder = reference.rows.get(addressOf(type.table, all))
  if (holder) holder.orphanedBy ? deleteOrphan(reference, holder) : skip()
  const row = reference.add(type.table, all, trial.dice.roll())
  const isReused = reference.log.some(({ kind, address }) => kind === "remove" && address === row.address)
  return { row, verdict: mustSucceed(isReused ? "a removed key is added again" : undefined) }
}

/** Calls `method` with one row, or its `Many` form with two. `planOne` gives each one's row and verdict. */
async function callWithRows(trial, method: string, type, list, { planOne, flushes = false, options = [] }) {
  const names = list.map(() => trial.transcript.variable(type))
  const isMany = list.length > 1
  let planned = []
  const plan = () => {
    if (flushes) flushCompletely(trial.reference)
    planned = list.map((values, index) => planOne(trial, type, values, names[index]))
    if (new Set(planned.map(({ row }) => row?.address)).size < list.length) skip()
    if (flushes) flushCompletely(trial.reference)
    return strictest(planned.map(({ verdict }) => verdict))
  }
  const args = [classes[type.name], isMany ? list : list[0], ...options]
  const into = isMany ? `[${names.join(", ")}]` : names[0]
  const { value } = await trial.call(isMany ? `${method}Many` : method, args, { plan, flushes, into })
  if (list.some((values) => hasForward(trial, values))) trial.count("forward references")
  return planned.map(({ row }, index) => ({ row, name: names[index], result: isMany ? value[index] : value }))
}

function receiveStored(trial, type, written): void {
  for (const { row, name, result } of written) {
    if (row.values.id === `${name}.id`) trial.keys.learn(row.values.id, result.id)
    trial.copies.receive(name, result, type, trial.reference.rows.get(row.address), { isFresh: true })
  }
}

const oneOrTwo = (trial, make) => (trial.dice.chance(0.2) ? [make(), make()] : [make()])

function upsertRow(trial, type, { version, ...values }, name: string, on?: string) {
  const { reference } = trial
  const given = encoded(trial, values)
  const row = on
    ? reference.rowsOf(type.table).find((it) => it.values[on] === given[on])
    : reference.rows.get(addressOf(type.table, given))
  if (!row && version !== undefined) return { verdict: mustBeRefused("an upsert's version has no row") }
  if (!row) return addRow(trial, type, values, name)
  if (!isOfType(row, type)) skip()
  let verdict = mustSucceed("an upsert updates")
  if (version !== undefined && version !== (row.base || 1))
    verdict = mustBeRefused("an upsert's version is not the row's")
  else if (version !== undefined && reference.hasWritten(row.id)) verdict = mayBeRefused("the unit raised the version")
  const edits = editsOf(trial, values, row.values)
    .filter(({ column }) => !tables[type.table].key.includes(column))
    .map((edit) => ({ ...edit, isRepeat: edit.value === edit.shown }))
  applyEdits(reference, row, type, edits, () => false)
  return { row, verdict }
}

async function addAll(trial, type, list) {
  const added = await callWithRows(trial, "add", type, list, { planOne: addRow })
  for (const { row, name, result } of added) {
    if (typeof row.values.id === "string") trial.keys.pending.set(row.values.id, result)
    trial.copies.keepPending(name, result, type, row)
  }
  return added
}

export const adding = {
  async add(trial) {
    const type = someConcreteType(trial)
    await addAll(
      trial,
      type,
      oneOrTwo(trial, () => newValues(trial, type, newKey(trial, type)))
    )
  },
  /** An owner, and a row that points at it before it has a key. */
  async addFamily(trial) {
    const { owner, target, from, through } = trial.dice.oneOf(relationsOf(trial)) ?? skip()
    if (through) skip()
    const type = target.isAbstract ? trial.dice.oneOf([types.Lamp, types.Clock]) : target
    const [{ row, result }] = await addAll(trial, owner, [newValues(trial, owner, newKey(trial, owner))])
    const key = forward(trial, result, "id", row.values.id)
    await addAll(trial, type, [{ ...newValues(trial, type, newKey(trial, type)), [from]: key }])
  },
  /** A new row takes the key of one that has just been removed. */
  async replace(trial) {
    const type = someConcreteType(trial)
    const copy = await someCopy(trial, type)
    const id = chosenKeys.find((key) => copy.address === `${type.table} ${key}`) ?? skip()
    await removeAll(trial, [copy])
    await addAll(trial, type, [newValues(trial, type, id)])
  },
  async insert(trial) {
    const type = someConcreteType(trial)
    const list = oneOrTwo(trial, () => newValues(trial, type, newKey(trial, type)))
    receiveStored(trial, type, await callWithRows(trial, "insert", type, list, { planOne: addRow, flushes: true }))
  },
  async upsert(trial) {
    const { dice, reference } = trial
    const type = someConcreteType(trial)
    const on = type.table === "tag" && dice.chance(0.5) ? "label" : undefined
    const list = oneOrTwo(trial, () => {
      const id = type.table === "pick" || (on && dice.chance(0.5)) ? undefined : dice.oneOf(chosenKeys)
      const values = newValues(trial, type, id)
      if (on) values[on] = poolValue(trial, on) ?? skip()
      const base = reference.rows.get(`${type.table} ${id}`)?.base || 1
      if (type.isVersioned && dice.chance(0.15)) values.version = base + dice.oneOf([0, 0, 1000])
      return values
    })
    if (list.length > 1 && list[0][on ?? "id"] === list[1][on ?? "id"]) list.pop()
    const planOne = (...args) => {
      const planned = upsertRow(...args, on)
      // Only `add` promises an order. The rows of one upsert are sorted, so that two upserts cannot deadlock.
      if (planned.row && list.length > 1) reference.amend(planned.row, { hasWaited: true })
      return planned
    }
    const options = on ? [{ on }] : []
    receiveStored(trial, type, await callWithRows(trial, "upsert", type, list, { planOne, flushes: true, options }))
  }
}
