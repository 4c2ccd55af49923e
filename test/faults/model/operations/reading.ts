import { classes } from "../entities.ts"
import { originOf } from "../reference/copies.ts"
import { flushCompletely, isFirm, isInLimbo, pointingAt } from "../reference/removal.ts"
import { differs } from "../reference/rivals.ts"
import { addressOf } from "../reference/state.ts"
import { mayBeRefused, mustBeRefused, skip } from "../reference/verdicts.ts"
import { chosenKeys, foreignKeys, isOfType, relations, tables, types } from "../schema.ts"
import { poolValue } from "../values.ts"
import { readRow, relationsOf, someCopy, someRow, someType } from "./choices.ts"

function addressOfEntity({ keys }, table: string, entity): string {
  return addressOf(table, Object.fromEntries(tables[table].key.map((column) => [column, keys.toName(entity[column])])))
}

/** Checks that a read gave just these rows. It never gives an orphan, and may give the rows that depend on one. */
function receiveList(trial, name: string, entities, type, rows, options?) {
  const { reference } = trial
  if (reference.conflict === "due") return
  const found = new Map(entities.map((entity) => [addressOfEntity(trial, type.table, entity), entity]))
  const expected = rows.filter((row) => isFirm(reference, row) || (!row.orphanedBy && found.has(row.address)))
  const isRight = entities.length === expected.length && expected.every(({ address }) => found.has(address))
  trial.check(isRight, "a read gives the wrong rows", () => [
    { found: [...found.keys()], expected: expected.map(({ address }) => address) }
  ])
  for (const row of expected) {
    const entity = found.get(row.address)
    trial.copies.receive(`${name}[${entities.indexOf(entity)}]`, entity, type, row, options)
  }
}

const rowsOfType = ({ reference }, type) => reference.rowsOf(type.table).filter((row) => isOfType(row, type))

const byKey = (type) => Object.fromEntries(tables[type.table].key.map((column) => [column, "asc"]))

function someFilter(trial, type) {
  const field = trial.dice.oneOf(["title", "stock", "", ""])
  if (!type.fields.includes(field)) return { options: {}, rows: rowsOfType(trial, type) }
  const value = poolValue(trial, field)
  const rows = rowsOfType(trial, type).filter(({ values }) => values[field] === value)
  return { options: { where: { [field]: value } }, rows }
}

/** A copy of this unit whose row is still there. */
async function someLiveCopy(trial, type) {
  const { reference } = trial
  const copy = await someCopy(trial, type, { canBePending: false })
  const row = reference.rows.get(copy.address)
  if (row?.id !== copy.rowId || originOf(copy).rolledBack || !isFirm(reference, row)) skip()
  return { copy, row }
}

async function readEverything(trial, type, method: string, args, options) {
  const into = `${trial.transcript.variable(type)}s`
  const plan = () => flushCompletely(trial.reference)
  const { value } = await trial.call(method, args, { into, plan, flushes: true, ...options })
  receiveList(trial, into, value, type, rowsOfType(trial, type), { isFresh: true })
}

async function collect(stream) {
  const entities = []
  for await (const entity of stream) entities.push(entity)
  return entities
}

export const reading = {
  async get(trial) {
    const type = someType(trial)
    const row = someRow(trial, type)
    const first = await readRow(trial, type, row)
    if (!trial.dice.chance(0.3) || trial.unit.options.identityMapSize !== undefined) return
    const second = await readRow(trial, type, trial.reference.rows.get(row.address))
    const isSettled = !trial.reference.mayBeStaged(row) && row.hidden.length === 0
    trial.check(!isSettled || first.entity === second.entity, "one row gave two objects")
  },
  async getMany(trial) {
    const { reference, dice, keys } = trial
    const type = someType(trial)
    const rows = [...new Set([someRow(trial, type), someRow(trial, type)])]
    const options = dice.chance(0.5) && !trial.database.isSqlite ? [{ lock: "update" }] : []
    const into = `${trial.transcript.variable(type)}s`
    const args = [classes[type.name], rows.map((row) => keys.keyOf(row) ?? skip()), ...options]
    const { value } = await trial.call("getMany", args, { into })
    for (const [index, row] of rows.entries()) {
      const isFresh = options.length > 0 && !reference.mayBeStaged(row)
      trial.copies.receive(`${into}[${index}]`, value[index], type, row, { isFresh })
    }
  },
  async getOrNull(trial) {
    const { reference, dice } = trial
    const type = someType(trial)
    const values = Object.fromEntries(tables[type.table].key.map((column) => [column, dice.oneOf(chosenKeys)]))
    const into = trial.transcript.variable(type)
    const { value } = await trial.call("getOrNull", [classes[type.name], values.id ?? values], { into })
    const row = reference.rows.get(addressOf(type.table, values))
    if (reference.conflict === "due" || (value === null && row && isInLimbo(reference, row))) return
    const exists = row !== undefined && isOfType(row, type) && !row.orphanedBy
    trial.check(
      (value !== null) === exists,
      exists ? "a lookup misses a row" : "a lookup finds a row that is not there"
    )
    if (exists) trial.copies.receive(into, value, type, row)
  },
  async find(trial) {
    const type = someType(trial)
    const { options, rows } = someFilter(trial, type)
    const into = `${trial.transcript.variable(type)}s`
    const { value } = await trial.call("find", [classes[type.name], { ...options, orderBy: byKey(type) }], { into })
    trial.reference.record({ kind: "flush" })
    receiveList(trial, into, value, type, rows, { isFresh: true })
  },
  async count(trial) {
    const { reference } = trial
    const type = someType(trial)
    const { options, rows } = someFilter(trial, type)
    const { value } = await trial.call("count", [classes[type.name], options])
    const least = rows.filter((row) => isFirm(reference, row)).length
    const most = rows.filter((row) => !row.orphanedBy).length
    const isRight = reference.conflict === "due" || (least <= value && value <= most)
    trial.check(isRight, "a count is wrong", () => [{ value, least, most }])
  },
  async stream(trial) {
    const type = someType(trial)
    const args = [classes[type.name], { orderBy: byKey(type), fetchSize: 3 }]
    await readEverything(trial, type, "stream", args, { run: collect, code: (call) => `Array.fromAsync(${call})` })
  },
  async select(trial) {
    const type = someType(trial)
    if (type.table === "gadget") skip()
    const options = { run: (query) => query.all(classes[type.name]), code: (call) => `${call}.all(${type.name})` }
    await readEverything(trial, type, "sql", [`select * from ${type.table} order by 1, 2`], options)
  },
  async refresh(trial) {
    const { copy, row } = await someLiveCopy(trial, someType(trial))
    const into = trial.transcript.variable(copy.type)
    const { value } = await trial.call("refresh", [copy.entity], { into })
    trial.copies.receive(into, value, copy.type, row, { isFresh: true })
  },
  async evictOne(trial) {
    const { copy, row } = await someLiveCopy(trial, someType(trial))
    const verdict = trial.reference.mayBeStaged(row) ? mayBeRefused("a staged row is evicted") : undefined
    await trial.call("evict", [copy.entity], { verdict, refusals: ["ValidationError"] })
  },
  async loadList(trial) {
    const { reference, transcript } = trial
    const relation = trial.dice.oneOf(relationsOf(trial)) ?? skip()
    const { copy, row } = await someLiveCopy(trial, relation.owner)
    const list = transcript.name(copy.entity[relation.name], `${transcript.show(copy.entity)}.${relation.name}`)
    const into = `${transcript.variable(relation.target)}s`
    const { value } = await trial.call("load", [list], { into })
    const targetOf = (link) => reference.rows.get(`${relation.target.table} ${link.values[relation.to]}`)
    const rows = pointingAt(reference, row, relation).map((it) => (relation.through ? targetOf(it) : it))
    receiveList(trial, into, value, relation.target, rows)
    const isOrdered = value.every((entity, at) => at === 0 || !(value[at - 1].id > entity.id))
    trial.check(isOrdered, "a relation is not ordered by key")
  },
  async loadOwner(trial) {
    const { reference, transcript } = trial
    const type = someType(trial)
    const [column, name] = trial.dice.oneOf(Object.entries(type.belongsTo ?? {})) ?? skip()
    const copy = await someCopy(trial, type, { canBePending: false })
    const { owner } = relations.find(({ from }) => from === column)
    const key = copy.shows[column]
    const row = reference.rows.get(`${foreignKeys[column]} ${key}`)
    const verdict = key === null || (row && !row.orphanedBy) ? undefined : mustBeRefused("a foreign key dangles")
    const into = transcript.variable(owner)
    const target = transcript.name(copy.entity[name], `${transcript.show(copy.entity)}.${name}`)
    const result = await trial.call("load", [target], { into, verdict, refusals: ["NotFound"] })
    if (key === null) trial.check(result.value === null, "a null foreign key gave a row")
    else if (result) trial.copies.receive(into, result.value, owner, row)
  },
  /** Lists every row with a net change, and no row that the unit has left alone. Links are left out. */
  async changes(trial) {
    const { reference } = trial
    const { value } = await trial.call("changes", [], { plan: () => flushCompletely(reference), flushes: true })
    for (const copy of trial.copies.all)
      if (value.some(({ after }) => after === copy.entity)) copy.listedAt = ++reference.now
    const listed = value.map(({ entity, key }) => `${types[entity]?.table} ${trial.keys.toName(key)}`)
    const { rows, time } = reference.committed
    const addresses = [...new Set([...rows.keys(), ...reference.rows.keys()])].filter((it) => !it.includes(","))
    for (const address of addresses) {
      const isReplaced =
        rows.has(address) && reference.rows.has(address) && rows.get(address).id !== reference.rows.get(address).id
      const isChanged = !isReplaced && (!rows.has(address) || differs(reference, rows.get(address)))
      const isTouched = reference.log.some((entry) => entry.address === address && entry.time > time)
      if (isChanged) trial.check(listed.includes(address), "changes() misses a row", () => [address])
      if (!isTouched) trial.check(!listed.includes(address), "changes() lists an untouched row", () => [address])
    }
  }
}
