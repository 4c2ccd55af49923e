import { classes } from "../entities.ts"
import { copyWith, locate, originOf } from "../reference/copies.ts"
import { mayConflict, mustConflict, skip, strictest } from "../reference/verdicts.ts"
import { saveCopy } from "../reference/writes.ts"
import { concreteType, tables } from "../schema.ts"
import { decode, editsOf, givenFor, hasForward, somePatch } from "../values.ts"
import { entitiesOf, refusalsFor, someCopies, someCopy, someRow, someType } from "./choices.ts"

function receiveSaved(trial, name: string, entity, source) {
  const row = trial.reference.rows.get(source.address)
  if (row && !locateQuietly(trial, source)?.isRemoved) trial.copies.receive(name, entity, source.type, row, { source })
}

const locateQuietly = ({ reference }, copy) => (reference.conflict === "due" ? undefined : locate(reference, copy))

function makeWith(trial, parent) {
  const patch = somePatch(trial, parent.type, { shown: parent.entity })
  const name = trial.transcript.variable(parent.type)
  trial.transcript.write(
    `const ${name} = ${trial.transcript.show(parent.entity)}.with(${trial.transcript.show(patch)})`
  )
  trial.count("operations")
  const entity = parent.entity.with(patch)
  if (entity === parent.entity) skip()
  const copy = copyWith(parent, entity, editsOf(trial, patch, parent.shows))
  return trial.copies.keep(name, Object.assign(copy, { madeIn: trial.reference.unit }))
}

/** The committed row, as a client would send it back. */
function storedBody({ reference, keys }, type, row) {
  const { values, version } = reference.committed.rows.get(row.address) ?? skip()
  const read = (column: string) => decode(keys, column, values[column])
  const loan = () =>
    values["loan.reader"] && { reader: read("loan.reader"), until: read("loan.until"), times: read("loan.times") }
  if (type.kind !== undefined && type.kind !== values.kind) skip()
  const fields = [...tables[type.table].key, ...type.fields].map((field) => [
    field,
    field === "loan" ? loan() : read(field)
  ])
  return { ...Object.fromEntries(fields), ...(type.kind && { kind: type.kind }), ...(type.isVersioned && { version }) }
}

async function makeRebuilt(trial) {
  const { reference, dice, copies, transcript } = trial
  let type = someType(trial)
  const source = dice.chance(0.7) ? await someCopy(trial, type, { canBePending: false }) : undefined
  const row = source ? undefined : someRow(trial, type)
  type = source?.type ?? concreteType(type, row)
  const body = { ...(source?.entity ?? storedBody(trial, type, row)), ...somePatch(trial, type, {}) }
  const name = transcript.variable(type)
  transcript.write(`const ${name} = new ${type.name}(${transcript.show(body)})`)
  trial.count("operations")
  const entity = new classes[type.name](body)
  const [address, rowId] = source ? [source.address, source.rowId] : [row.address, row.id]
  const sameVersion = copies.all.filter(
    (copy) =>
      copy.rowId === rowId &&
      copy.version === body.version &&
      copy.unit === reference.unit &&
      !originOf(copy).rolledBack
  )
  return copies.keep(name, {
    ...{ entity, type, address, rowId, source, version: body.version, isRebuilt: true, madeIn: reference.unit },
    shows: copies.showsOf(entity, type),
    givens: Object.fromEntries(type.columns.map((column) => [column, mayShare(givenFor(body, column))])),
    versionShownAt: Math.min(reference.now + 1, ...sameVersion.map(({ givenAt }) => givenAt ?? reference.now + 1)),
    edits: []
  })
}

/** The docs do not say whether an object in a body counts as given to an edit. */
const mayShare = ({ objects }) => ({ objects })

async function saveOne(trial, copy) {
  const into = trial.transcript.variable(copy.type)
  const result = await trial.call("save", [copy.entity], { into, plan: () => saveCopy(trial.reference, copy, []) })
  if (result) receiveSaved(trial, into, result.value, copy)
}

const patchFor = (trial, { type, entity, isPending }) =>
  somePatch(trial, type, { shown: isPending ? undefined : entity, canForward: true })

async function updateOne(trial, copy, patch = patchFor(trial, copy)) {
  const { reference, dice } = trial
  const givesCopy = !copy.isPending && !hasForward(trial, patch)
  const into = givesCopy ? trial.transcript.variable(copy.type) : undefined
  const offset = givesCopy && copy.type.isVersioned && dice.chance(0.06) ? dice.oneOf([0, 0, 1000]) : undefined
  const options = offset === undefined ? [] : [{ version: copy.version + offset }]
  const plan = () => {
    const edits = editsOf(trial, patch, copy.shows ?? reference.rows.get(copy.address)?.values)
    const verdict = saveCopy(reference, copy, edits)
    if (!offset) return verdict
    return (locate(reference, copy).row ? mustConflict : mayConflict)("the row never had the given version")
  }
  const result = await trial.call("update", [copy.entity, patch, ...options], {
    into,
    plan,
    refusals: refusalsFor(trial, [copy])
  })
  if (result && givesCopy) receiveSaved(trial, into, result.value, copy)
  if (result && hasForward(trial, patch)) trial.count("forward references")
}

/** A list is staged all or nothing. If it holds a row twice, the first result may show either state. */
async function saveList(trial, method: string, copies, patch?) {
  const names = copies.map(({ type }) => trial.transcript.variable(type))
  const plan = () =>
    strictest(copies.map((copy) => saveCopy(trial.reference, copy, patch ? editsOf(trial, patch, copy.shows) : [])))
  const args = [entitiesOf(copies), ...(patch ? [patch] : [])]
  const result = await trial.call(method, args, { into: `[${names.join(", ")}]`, plan })
  for (const [index, copy] of result ? copies.entries() : [])
    if (copies.findLastIndex(({ address }) => address === copy.address) === index)
      receiveSaved(trial, names[index], result.value[index], copy)
}

const anyEntity = (trial) => someCopy(trial, someType(trial), { canBePending: false })

export const editing = {
  update: async (trial) => updateOne(trial, await someCopy(trial, someType(trial))),
  /** Two copies make the same edit, with the same objects or with equal ones. */
  async updateTwice(trial) {
    const first = await anyEntity(trial)
    const second = trial.dice.chance(0.5) ? first : await someCopy(trial, first.type)
    const patch = somePatch(trial, first.type, {})
    const equal = structuredClone(patch)
    await updateOne(trial, first, patch)
    const isShared = (value) => [...trial.sharedObjects.values()].includes(value)
    for (const field in patch) if (isShared(patch[field])) equal[field] = patch[field]
    await updateOne(trial, second, equal)
  },
  save: async (trial) => saveOne(trial, await anyEntity(trial)),
  with: async (trial) => makeWith(trial, await anyEntity(trial)),
  saveWith: async (trial) => saveOne(trial, makeWith(trial, await anyEntity(trial))),
  async rebuild(trial) {
    const copy = await makeRebuilt(trial)
    if (trial.dice.chance(0.7)) await saveOne(trial, copy)
  },
  async saveMany(trial) {
    const copies = await someCopies(trial, someType(trial), 2, { canBePending: false })
    await saveList(
      trial,
      "saveMany",
      copies.map((copy) => (trial.dice.chance(0.6) ? makeWith(trial, copy) : copy))
    )
  },
  async updateMany(trial) {
    const type = someType(trial)
    const copies = await someCopies(trial, type, 2, { canBePending: false })
    if (copies[0].address === copies[1].address) copies.pop()
    await saveList(trial, "updateMany", copies, somePatch(trial, type, {}))
  }
}
