import * as Effect from "effect/Effect"
import { checkNames } from "../base/checks.ts"
import { VersionConflict } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { catchThrown } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idOfTexts } from "../base/mapped.ts"
import { Mismatch } from "../base/mismatch.ts"
import type { Row } from "../base/values.ts"
import type { Field } from "../entity/fields.ts"
import { fixedField, type Instance, invalid, keyOf, refused } from "../entity/instance.ts"
import { flush, write } from "../flush/flush.ts"
import { newRow } from "../flush/write.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn, type Slot } from "../mapping/slot.ts"
import { selectGroups } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { completeNewRow, encodeGiven } from "../tracking/encode.ts"
import type { Value, Values } from "../tracking/insertion.ts"
import { idOfValues, knownTexts, valuesAt } from "../tracking/insertion.ts"
import { counterOf } from "../tracking/refusals.ts"
import type { Request } from "../tracking/request.ts"
import type { Entry } from "../tracking/space.ts"
import { stage } from "./stage.ts"
import { type UniqueTarget, uniqueTarget } from "./unique-target.ts"
import { settleFound, updateFound } from "./upsert-found.ts"

interface Candidate {
  readonly given: Row
  readonly values: Array<Value>
  readonly key: KeyTexts
  readonly id: Id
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
  const target = uniqueTarget(binding, options?.on)
  const { slots, partialIndex } = target
  const names = slots.map(({ leaf }) => leaf.name).join(", ")
  // A column that only the database may fill can still find a row.
  const lookedUp = slots.filter(({ column }) => column.computed)
  const compared = binding.version?.column.computed ? [...lookedUp, binding.version] : lookedUp
  const encoded = rows.map((row) => encodeMatching(session, binding, row, compared))
  for (const values of encoded) session.scope.fill(binding, values)
  yield* flush(session)
  if (
    binding.deleted !== undefined &&
    encoded.some((values) => (values[binding.deleted?.position ?? -1] ?? null) !== null)
  )
    throw invalid(model, fixedField().at(binding.deleted.leaf.name, undefined))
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
      where: partialIndex && { kind: "indexed", index: partialIndex },
      withDeleted: true,
      order,
      lock: session.dialect.reads.writeLock
    })
    for (const [id, [entry]] of groups) if (entry !== undefined) matched.set(id, entry)
    return wanted.filter(({ id }) => !matched.has(id))
  })
  // Only the insert can tell whether a new row belongs in a partial index, and so whether it meets another at all.
  const hasVersion = ({ values }: Candidate): boolean => values[binding.version?.position ?? -1] !== undefined
  const only = candidates.length === 1 && partialIndex === undefined ? candidates[0] : undefined
  const finding = only && updateFound(session, binding, slots, only.key, only.values)
  const found = finding && (yield* finding)
  if (found === undefined) yield* match(partialIndex === undefined ? candidates : candidates.filter(hasVersion))
  else if (only !== undefined && found.entry !== undefined) matched.set(only.id, found.entry)
  const absent = candidates.filter(({ id }) => !matched.has(id))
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
    .map(({ values }) => completeNewRow(session, binding, values))

  const store = Effect.gen(function* () {
    const inserted = new Set(yield* insertAbsent(session, binding, target, complete))
    const byId = new Map([...inserted].map((entity) => [idIn(slots, entity), entity]))
    // These were added by another transaction in the meantime, or are spelt differently as stored.
    const [lost] = yield* match(absent.filter(({ id }) => !byId.has(id)))
    if (lost !== undefined) {
      const remedy =
        "A trigger may change the value. Or the row that holds it is of another subclass, or a policy keeps it from being read or updated."
      throw invalid(model, new Mismatch("a row with this value after the insert", "none", remedy).at(names, undefined))
    }
    // Only the database knows which spellings it holds equal.
    if (new Set(candidates.map(({ id }) => matched.get(id)?.stored ?? byId.get(id))).size < candidates.length)
      throw repeated()
    const requests = candidates.flatMap(({ id, given, values }): Request | [] => {
      const entry = matched.get(id)
      if (entry !== undefined) checkSameScope(binding, values, entry.stored)
      const patch = Object.entries(given).filter(
        ([name]) => !model.isFixed(model.field(name) as Field) && !lookedUp.some(({ leaf }) => leaf.name === name)
      )
      if (entry === undefined || inserted.has(entry.stored)) return []
      return {
        kind: "upsert",
        subject: entry.stored,
        patch: Object.fromEntries(patch),
        restores: binding.isDeleted(entry.stored)
      }
    })
    yield* stage(session, requests)
    yield* settleFound(session, binding, found?.written)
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
    for (const slot of lookedUp) {
      const isLeftOut = slot === binding.version && (row as Row)[slot.leaf.name] === undefined
      if (!isLeftOut) values[slot.position] = slot.textIn({ ...(row as Row) })
    }
  } catch (error) {
    throw refused(binding.model, error)
  }
  return values
}

/** A unit for all tenants can match another tenant's row than the one that it names. */
function checkSameScope({ scope, model }: Binding, values: Values, stored: Instance): void {
  for (const slot of scope) {
    const given = values[slot.position]
    if (given !== undefined && idOfValues([slot], [given]) !== idOfValues([slot], [slot.textIn(stored)]))
      throw invalid(model, fixedField().at(slot.leaf.name, undefined))
  }
}

const staleUpsert = ({ model }: Binding, { given }: Candidate): VersionConflict =>
  new VersionConflict({
    entity: model.name,
    key: keyOf(model, given),
    expectedVersion: counterOf(model.version && given[model.version.name]),
    retryable: true,
    message: `The ${model.name} to upsert was changed or removed since it was read. Read it again and repeat the change.`
  })

/** A given version says that the row exists, at that version. */
function checkVersion(binding: Binding, candidate: Candidate, entry: Entry | undefined): void {
  const { version } = binding
  const expected = version && candidate.values[version.position]
  const found = entry && version?.textIn(entry.stored)
  if (expected === undefined) return
  if (
    typeof expected !== "string" ||
    typeof found !== "string" ||
    version?.identity(expected) !== version?.identity(found)
  )
    throw staleUpsert(binding, candidate)
}

function insertAbsent(
  session: Session,
  binding: Binding,
  { slots: unlessExisting, partialIndex }: UniqueTarget,
  rows: ReadonlyArray<Values>
): Work<ReadonlyArray<Instance>> {
  if (binding.parts.length === 1)
    return write(
      session,
      rows.map((values) => ({ ...newRow(binding, values, undefined), unlessExisting, partialIndex })),
      []
    )
  // One statement cannot skip a row in several tables, so here a concurrent insert is a UniqueViolation.
  const insertions = rows.map((values) => session.staging.add(binding, values))
  return Effect.map(flush(session), () => insertions.map(({ entity }) => entity as Instance))
}
