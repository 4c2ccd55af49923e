/** The steps of a program. Each makes its choices, gets a verdict, and calls the unit. */
import { Sql } from "rowbound"
import { mustSucceed, skip, strictest } from "../model/reference/verdicts.ts"
import { read, someCopy, someFilter, someOwnerId, somePatch, someType } from "./choices.ts"
import { classes } from "./entities.ts"
import { addressOf } from "./reference.ts"
import { judgeChange, judgeRemoval, mustBeInvalid, otherTenant, rowOf } from "./rules.ts"
import { keys, titles, types } from "./schema.ts"

const increment = (trial) => trial.transcript.name(Sql.increment(), "Sql.increment()")

function receiveList(trial, name: string, entities, rows): void {
  const ids = (list) => list.map(({ id }) => id).join()
  trial.check(ids(entities) === ids(rows), "a read gives the wrong rows", () => [ids(entities), ids(rows)])
  for (const [index, row] of rows.entries()) trial.receive(`${name}[${index}]`, entities[index], row)
}

const reading = {
  getOrNull: (trial) => read(trial, someType(trial), trial.dice.oneOf(keys), trial.dice.chance(0.3)),
  async find(trial) {
    const [type, withDeleted] = [someType(trial), trial.dice.chance(0.3)]
    const into = `${trial.transcript.variable(type)}s`
    const result = await trial.call("find", [classes[type.name], { orderBy: { id: "asc" }, withDeleted }], { into })
    if (result) receiveList(trial, into, result.value, trial.reference.visible(type, withDeleted))
  },
  async count(trial) {
    const [type, withDeleted] = [someType(trial), trial.dice.chance(0.3)]
    const [where, matches] = someFilter(trial, type)
    const result = await trial.call("count", [classes[type.name], { where, withDeleted }])
    const { length } = trial.reference.visible(type, withDeleted).filter(matches)
    trial.check(!result || result.value === length, "a count is wrong", () => [result.value, length])
  },
  async loadChildren(trial) {
    const [owner, row] = await someOwner(trial)
    const into = `${trial.transcript.variable(types[row.type.child])}s`
    const relation = trial.transcript.name(owner.children, `${trial.transcript.show(owner)}.children`)
    const { value } = await trial.call("load", [relation], { into })
    receiveList(trial, into, value, trial.reference.childrenOf(row))
  }
}

/** Calls a method that takes a copy and gives the next one. `apply` gets the row. */
async function change(trial, method: string, copy, args, { verdict, apply, flushes = false }) {
  const into = trial.transcript.variable(copy.type)
  const options = { into, verdict, flushes, apply: () => apply(trial.reference.rows.get(copy.address)) }
  const result = await trial.call(method, [copy.entity, ...args], options)
  // After a doubtful write the program has flushed, which is too late for this copy to show an orphan's deletion.
  const isOverdue = !flushes && verdict.outcome === "may conflict" && trial.reference.rows.get(copy.address)?.isDeleted
  if (result && !isOverdue) trial.receive(into, result.value, copy, flushes)
}

const editing = {
  async update(trial) {
    const { reference, dice } = trial
    const copy = await someCopy(trial, someType(trial))
    const patch = somePatch(trial, copy.type, copy.orgId, copy.shows.stock)
    const now = dice.chance(0.2)
    await change(trial, "update", copy, now ? [patch, { now }] : [patch], {
      verdict: judgeChange(reference, copy, patch),
      apply: (row) => reference.edit(row, patch),
      flushes: now
    })
  },
  async increment(trial) {
    const { reference } = trial
    const copy = await someCopy(trial, someType(trial))
    await change(trial, "update", copy, [{ stock: increment(trial) }], {
      verdict: strictest([mustSucceed("a number is incremented"), judgeChange(reference, copy, {})]),
      apply: (row) => reference.set(row, { stock: row.values.stock + 1 }),
      flushes: true
    })
  },
  async touch(trial) {
    const { reference } = trial
    const copy = await someCopy(
      trial,
      someType(trial, (type) => type.isVersioned)
    )
    await change(trial, "touch", copy, [], {
      verdict: strictest([mustSucceed("a row is touched"), judgeChange(reference, copy, {})]),
      apply: (row) => reference.write(row, { mustRise: true })
    })
  }
}

/** Gives the values to pass, which mostly leave the tenant to the scope, and that tenant. */
function newValues(trial, type, id: number) {
  const { dice, reference } = trial
  const isNamed = typeof reference.scope !== "number" || dice.chance(0.2)
  const orgId = isNamed ? dice.oneOf([1, 1, 2]) : reference.scope
  const values = { id, ...(isNamed && { orgId }), title: dice.oneOf(titles), stock: dice.oneOf([0, 1]) }
  return [type.owner ? { ...values, ownerId: someOwnerId(trial, type, orgId) } : values, orgId]
}

const adding = {
  async add(trial) {
    const { dice, reference } = trial
    const type = someType(trial)
    const holderOf = (id: number) => reference.rows.get(addressOf(type, id))
    const free = keys.filter((id) => !holderOf(id) || holderOf(id).purgedBy)
    const id = (dice.chance(0.7) ? free[0] : dice.oneOf(free)) ?? skip()
    const [values, orgId] = newValues(trial, type, id)
    const into = trial.transcript.variable(type)
    const verdict = reference.reaches(orgId) ? mustSucceed(holderOf(id) && "a purged key is added again") : otherTenant
    const apply = () => reference.add(type, { ...values, orgId })
    const result = await trial.call("add", [classes[type.name], values], { into, verdict, apply })
    if (!result || dice.chance(0.8)) return
    const pending = trial.transcript.name(result.value, into)
    await trial.call("remove", [pending], { apply: () => reference.remove(holderOf(id)) })
  },
  async upsert(trial) {
    const { dice, reference } = trial
    const type = someType(trial)
    const [values, tenant] = newValues(trial, type, dice.oneOf(keys))
    const { id, orgId, ...patch } = values
    const address = addressOf(type, id)
    const row = reference.rows.get(address)?.purgedBy ? undefined : reference.rows.get(address)
    const isForeign = !reference.reaches(tenant) || (row && row.orgId !== tenant)
    const verdict = isForeign ? otherTenant : mustSucceed(row?.isDeleted ? "an upsert restores" : undefined)
    const apply = () =>
      row ? reference.restore(reference.set(row, patch)) : reference.add(type, { ...values, orgId: tenant })
    const into = trial.transcript.variable(type)
    const result = await trial.call("upsert", [classes[type.name], values], { into, verdict, apply, flushes: true })
    if (result) trial.receive(into, result.value, { address }, true)
  }
}

/** The entity and the row of a live owner. Its copy may be old, but is of this unit. */
async function someOwner(trial) {
  const copy = await someCopy(
    trial,
    someType(trial, (type) => type.child)
  )
  const row = rowOf(trial.reference, copy)
  return row && !row.isDeleted && !copy.isDeleted && !copy.undone && copy.unit === trial.reference.unit
    ? [copy.entity, row]
    : skip()
}

const changeLinks = (method: string) => async (trial) => {
  const { dice, reference } = trial
  const [entity, owner] = await someOwner(trial)
  const isChild = (row) => row.values.ownerId === owner.id && !row.isDeleted
  const isWanted = (row) =>
    row.orgId === owner.orgId && (method === "unlink" ? isChild(row) : !row.isDeleted || row.isOpen)
  const copies =
    method === "setLinks" && dice.chance(0.4) ? [] : [await someCopy(trial, types[owner.type.child], isWanted)]
  const patch = { ownerId: method === "unlink" ? null : owner.id }
  const rows = copies.map((copy) => rowOf(reference, copy))
  if (copies.some(({ orgId }) => orgId !== owner.orgId && reference.reaches(orgId))) skip()
  // To unlink a row that is no child does nothing, and need not look at its copy.
  if (method === "unlink" && !(rows[0] && isChild(rows[0]))) skip()
  const verdict = strictest([mustSucceed(method), ...copies.map((copy) => judgeChange(reference, copy, patch, true))])
  const apply = () => {
    const dropped = method === "setLinks" ? reference.childrenOf(owner).filter((row) => !rows.includes(row)) : []
    for (const row of dropped) reference.edit(row, { ownerId: null })
    for (const row of rows) reference.edit(row, patch)
  }
  await trial.call(method, [entity, "children", copies.map((copy) => copy.entity)], { verdict, apply })
}

const linking = Object.fromEntries(["link", "unlink", "setLinks"].map((method) => [method, changeLinks(method)]))

async function removeCopy(trial, method: string, copy) {
  const { reference } = trial
  const verdict = judgeRemoval(reference, copy, method)
  const row = rowOf(reference, copy)
  const apply = () => row && (method === "purge" ? reference.purge(row, "name") : reference.remove(row))
  await trial.call(method, [copy.entity], { verdict, apply })
}

const removing = {
  remove: async (trial) => removeCopy(trial, "remove", await someCopy(trial, someType(trial))),
  purge: async (trial) => removeCopy(trial, "purge", await someCopy(trial, someType(trial), () => true)),
  async restore(trial) {
    const { reference } = trial
    const copy = await someCopy(trial, someType(trial), (row) => row.isDeleted)
    const verdict = judgeRemoval(reference, copy, "restore")
    await change(trial, "restore", copy, [], { verdict, apply: (row) => reference.restore(row), flushes: true })
  }
}

/** `write` is applied to each row that a filter matches. `patchFor` gets those rows, and gives the further arguments. */
async function writeWhere(trial, method: string, type, { refusal, write, patchFor = (_rows) => [] }) {
  const { reference } = trial
  const [where, matches] = someFilter(trial, type)
  const rows = reference.visible(type, method === "purgeWhere").filter(matches)
  const args = [classes[type.name], where, ...patchFor(rows)]
  const apply = () => {
    for (const column of Object.keys(args[2] ?? {})) reference.setByFilter.add(`${type.table} ${column}`)
    for (const row of rows) write(reference.write(row, { filteredAt: ++reference.now, mustRise: true }))
  }
  const why = refusal()
  const verdict = why ? mustBeInvalid(why) : mustSucceed(rows.length > 0 ? `${method} reaches rows` : undefined)
  const result = await trial.call(method, args, { verdict, apply, flushes: true })
  trial.check(!result || result.value === rows.length, `${method} counts wrongly`, () => [result.value, rows.length])
}

function removeWhere(trial, method: string, write) {
  const type = someType(trial, ({ owner }) => owner || trial.dice.chance(0.1))
  return writeWhere(trial, method, type, { refusal: () => type.child && "one statement cannot cascade", write })
}

const byFilter = {
  updateWhere(trial) {
    const { dice, reference } = trial
    const [type, orgId] = [someType(trial), reference.scope === 2 ? 2 : 1]
    const patch = somePatch(trial, type, orgId, 1)
    const counts = "stock" in patch && dice.chance(0.6)
    return writeWhere(trial, "updateWhere", type, {
      patchFor(rows) {
        if (patch.ownerId && rows.some((row) => row.orgId !== orgId)) skip()
        return [counts ? { ...patch, stock: increment(trial) } : patch]
      },
      refusal: () => patch.ownerId === null && type.canBeOrphan && "one statement cannot remove orphans",
      write: (row) => reference.set(row, counts ? { ...patch, stock: row.values.stock + 1 } : patch)
    })
  },
  removeWhere: (trial) => removeWhere(trial, "removeWhere", (row) => trial.reference.remove(row)),
  purgeWhere: (trial) => removeWhere(trial, "purgeWhere", (row) => trial.reference.purge(row, "filter"))
}

/** None of these may change what a successful unit stores. */
const timing = {
  flush: (trial) => trial.flush(),
  evict: (trial) => trial.call("evict", [], { needsScope: false }),
  unrelatedWrite: (trial) =>
    trial.call("sql", ["delete from unrelated"], {
      needsScope: false,
      flushes: true,
      run: (query) => query.execute(),
      code: (call) => `${call}.execute()`
    })
}

export const operations = { ...reading, ...editing, ...adding, ...linking, ...removing, ...byFilter, ...timing }
