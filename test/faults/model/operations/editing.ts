import { locate, originOf } from "../reference/copies.ts"
import { mayBeRefused, mayConflict, mustConflict, strictest } from "../reference/verdicts.ts"
import { saveCopy } from "../reference/writes.ts"
import { editsOf, hasForward, somePatch } from "../values.ts"
import { entitiesOf, refusalsFor, someCopies, someCopy, someType } from "./choices.ts"
import { makeRebuilt, makeWith } from "./copying.ts"

function receiveSaved(trial, name: string, entity, source): void {
  const { reference, copies } = trial
  const row = reference.conflict === "due" ? reference.rows.get(source.address) : locate(reference, source).row
  // An old copy with no edit is not looked at, so what comes back for it is no copy of this unit.
  const isOld = row && (source.version < row.base || (source.version > row.base && !reference.hasWritten(row.id)))
  if (row && !isOld) copies.receive(name, entity, source.type, row, { source })
}

async function saveOne(trial, copy) {
  const into = trial.transcript.variable(copy.type)
  const plan = () => saveCopy(trial.reference, copy, [])
  const result = await trial.call("save", [copy.entity], { into, plan, refusals: refusalsFor(trial, [copy]) })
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
    const verdict = saveCopy(reference, copy, edits, offset !== undefined)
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
  const judge = (copy, index: number) => {
    const verdict = saveCopy(trial.reference, copy, patch ? editsOf(trial, patch, copy.shows) : [])
    // The result for the first copy may be the very object from which the second was made.
    const showsRow = () => copy.type.columns.every((column) => originOf(copy).shows[column] === shownFirst[column])
    const mayBeGivenAgain = index > 0 && copies[0].address === copy.address && shownFirst && showsRow()
    shownFirst ??= trial.reference.rows.get(copy.address)?.values
    return mayBeGivenAgain && verdict.outcome === "must be refused" ? mayBeRefused("a copy is given again") : verdict
  }
  let shownFirst: unknown
  const plan = () => strictest(copies.map(judge))
  const args = [entitiesOf(copies), ...(patch ? [patch] : [])]
  const result = await trial.call(method, args, {
    into: `[${names.join(", ")}]`,
    plan,
    refusals: refusalsFor(trial, copies)
  })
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
    const edited = copies.map((copy) => (trial.dice.chance(0.6) ? makeWith(trial, copy) : copy))
    await saveList(trial, "saveMany", edited)
  },
  async updateMany(trial) {
    const type = someType(trial)
    const copies = await someCopies(trial, type, 2, { canBePending: false })
    if (copies[0].address === copies[1].address) copies.pop()
    await saveList(trial, "updateMany", copies, somePatch(trial, type, {}))
  }
}
