import { Effect } from "effect"
import { checkNames } from "../base/checks.ts"
import { VersionConflict } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { catchThrown } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import { Mismatch, Unfit } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import type { Field } from "../entity/fields.ts"
import { type Instance, invalid, keyOf, refused, unknownField } from "../entity/instance.ts"
import { flush, write } from "../flush/flush.ts"
import { newRow } from "../flush/write.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn, type Slot } from "../mapping/slot.ts"
import { selectGroups } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { completeNewRow, encodeGiven } from "../tracking/encode.ts"
import type { Value, Values } from "../tracking/insertion.ts"
import { knownTexts, valuesAt } from "../tracking/insertion.ts"
import type { Request } from "../tracking/request.ts"
import type { Entry } from "../tracking/space.ts"
import { stage } from "./stage.ts"

interface Candidate {
  readonly given: Row
  readonly values: Array<Value>
  readonly key: KeyTexts
  readonly id: Id
}

function targetOf(binding: Binding, on: unknown): ReadonlyArray<Slot> {
  if (on === undefined) return binding.key
  const { model } = binding
  const slots = [on].flat().map((name) => {
    const slot = binding.slots.find(({ leaf }) => leaf.name === name)
    if (slot === undefined) throw invalid(model, unknownField(model.positions.keys()).at(String(name), undefined))
    return slot
  })
  if (binding.parts.some((part) => binding.dialect.writes.canMatchOn(part, slots))) return slots
  throw invalid(model, new Unfit("the fields of a unique constraint in `on`", "others"))
}

/**
 * Locks the rows that exist, inserts the rest, and updates the former like any other change. So only changed columns
 * are written, hooks and versions apply, and the list of changes has both states.
 */
export const upsert = Effect.fnUntraced(function* (
  session: Session,
  binding: Binding,
  rows: ReadonlyArray<unknown>,
  options: { readonly on?: unknown } | undefined
) {
  checkNames(options, ["on"])
  session.checkWritable(binding)
  const { model } = binding
  const slots = targetOf(binding, options?.on)
  const names = slots.map(({ leaf }) => leaf.name).join(", ")
  // A column that only the database may fill can still find a row.
  const lookedUp = slots.filter(({ column }) => column.computed)
  const encoded = rows.map((row) => encodeMatching(session, binding, row, lookedUp))
  yield* flush(session)
  const candidates = encoded.map((values, index): Candidate => {
    const key = knownTexts(valuesAt(slots, values))
    if (key === undefined) throw invalid(model, new Mismatch("a value to match on", "none").at(names, undefined))
    return { given: rows[index] as Row, values, key, id: idOfTexts(slots, key) }
  })
  const repeated = () => invalid(model, new Mismatch("each row once", "two with the same value").at(names, undefined))
  if (new Set(candidates.map(({ id }) => id)).size < candidates.length) {
    throw repeated()
  }
  if (candidates.length > 0) yield* session.ready("transaction")
  const matched = new Map<Id, Entry>()
  const match = Effect.fnUntraced(function* (wanted: ReadonlyArray<Candidate>) {
    if (wanted.length === 0) return wanted
    const order = binding.key.map((slot) => ({ slot, descending: false, nullsFirst: false }))
    const lookup = { slots, keys: wanted.map(({ key }) => key) }
    const { groups } = yield* selectGroups(session, binding, {
      lookup,
      order,
      lock: session.dialect.reads.writeLock
    })
    for (const [id, [entry]] of groups) if (entry !== undefined) matched.set(id, entry)
    return wanted.filter(({ id }) => !matched.has(id))
  })
  const absent = yield* match(candidates)
  for (const candidate of candidates) checkVersion(binding, candidate, matched.get(candidate.id))
  if (absent.length > 0 && lookedUp.length > 0) {
    throw invalid(
      model,
      new Mismatch("the value of an existing row", "another", "Only the database can give a new row this value.").at(
        names,
        undefined
      )
    )
  }
  const complete = absent
    .toSorted((a, b) => (`${a.id}` < `${b.id}` ? -1 : 1))
    .map(({ values }) => completeNewRow(binding, values))

  const store = Effect.gen(function* () {
    const inserted = new Set(yield* insertAbsent(session, binding, slots, complete))
    const byId = new Map([...inserted].map((entity) => [idIn(slots, entity), entity]))
    // These were added by another transaction in the meantime, or are spelt differently as stored.
    const [lost] = yield* match(absent.filter(({ id }) => !byId.has(id)))
    if (lost !== undefined) {
      const remedy = "A trigger may change the value, or a row of another subclass, or a hidden one, may hold it."
      throw invalid(model, new Mismatch("a row with this value after the insert", "none", remedy).at(names, undefined))
    }
    // Only the database knows which spellings it holds equal.
    if (new Set(candidates.map(({ id }) => matched.get(id)?.stored ?? byId.get(id))).size < candidates.length)
      throw repeated()
    const requests = candidates.flatMap(({ id, given }): Request | [] => {
      const entry = matched.get(id)
      const patch = Object.entries(given).filter(
        ([name]) => !model.isFixed(model.field(name) as Field) && !lookedUp.some(({ leaf }) => leaf.name === name)
      )
      if (entry === undefined || inserted.has(entry.stored)) return []
      return { kind: "upsert", subject: entry.stored, patch: Object.fromEntries(patch) }
    })
    yield* stage(session, requests)
    yield* flush(session)
    return candidates.map(({ id }) => {
      const entry = matched.get(id)
      return entry === undefined ? (byId.get(id) as Instance) : session.map.entityOf(entry)
    })
  })
  return yield* session.atomically(catchThrown(store))
})

function encodeMatching(session: Session, binding: Binding, row: unknown, lookedUp: ReadonlyArray<Slot>): Array<Value> {
  if (lookedUp.length === 0) return encodeGiven(binding, row, session)
  const values = encodeGiven(
    binding,
    { ...(row as Row), ...Object.fromEntries(lookedUp.map(({ leaf }) => [leaf.name, undefined])) },
    session
  )
  try {
    for (const slot of lookedUp) values[slot.position] = slot.textIn({ ...(row as Row) })
  } catch (error) {
    throw refused(binding.model, error)
  }
  return values
}

const staleUpsert = ({ model }: Binding, { given }: Candidate): VersionConflict =>
  new VersionConflict({
    entity: model.name,
    key: keyOf(model, given),
    expectedVersion: model.version && (given[model.version.name] as number | undefined),
    retryable: true,
    message: `The ${model.name} to upsert was changed or removed since it was read. Read it again and repeat the change.`
  })

/** A given version says that the row exists, at that version. */
function checkVersion(binding: Binding, candidate: Candidate, entry: Entry | undefined): void {
  const { version } = binding
  const expected = version && candidate.values[version.position]
  if (expected !== undefined && expected !== (entry && version?.textIn(entry.stored)))
    throw staleUpsert(binding, candidate)
}

function insertAbsent(
  session: Session,
  binding: Binding,
  unlessExisting: ReadonlyArray<Slot>,
  rows: ReadonlyArray<Values>
): Work<ReadonlyArray<Instance>> {
  if (binding.parts.length === 1)
    return write(
      session,
      rows.map((values) => ({ ...newRow(binding, values, undefined), unlessExisting })),
      []
    )
  // One statement cannot skip a row in several tables, so here a concurrent insert is a UniqueViolation.
  const insertions = rows.map((values) => session.staging.add(binding, values))
  return Effect.map(flush(session), () => insertions.map(({ entity }) => entity as Instance))
}
