// One statement for all the rows that match a filter. None is loaded, so the unit trusts none of that table afterwards.

import * as Effect from "effect/Effect"
import type { FilteredWrite } from "../base/batch.ts"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { idOfTexts, type KeyTexts } from "../base/mapped.ts"
import { changedMeanwhile } from "../base/outdated.ts"
import type { Predicate } from "../base/selection.ts"
import { both } from "../base/selection.ts"
import { HostExpression } from "../base/statement.ts"
import { fixedField, forEachGiven } from "../entity/instance.ts"
import { isEntityType, type Model, modelOf } from "../entity/model.ts"
import { relationsOf } from "../entity/relations.ts"
import { deleting } from "../flush/diff.ts"
import { flush } from "../flush/flush.ts"
import { lockingFirst } from "../flush/interceptors.ts"
import { mostAttempts, noteEffects } from "../flush/send-write.ts"
import { raiseOf } from "../flush/table-write.ts"
import type { Binding } from "../mapping/binding.ts"
import { predicateOf } from "../mapping/predicate.ts"
import { cascades, orphanKeysOf } from "../mapping/relation.ts"
import type { Session } from "../session/session.ts"
import { completeUpdate, encodeGiven, settled } from "../tracking/encode.ts"
import type { Values } from "../tracking/insertion.ts"
import { withComputations } from "./computed.ts"

const refusal = ({ name }: Model, problem: string): ValidationError =>
  new ValidationError({ entity: name, message: `${name} ${problem}` })

/** Whether the filter has this result for every row without testing a column, as `{}` is true. */
function isAlways(result: boolean, filter: Predicate): boolean {
  if (filter.kind === "not") return isAlways(!result, filter.part)
  if (filter.kind !== "and" && filter.kind !== "or") return false
  const needsAll = (filter.kind === "and") === result
  return filter.parts[needsAll ? "every" : "some"]((part) => isAlways(result, part))
}

export const updateWhere = (session: Session, model: Model, filter: unknown, patch: unknown): Work<number> =>
  writeWhere(session, model, filter, false, (binding) => {
    forEachGiven(model, patch, (field) => {
      if (model.isFixed(field)) throw fixedField()
    })
    return Effect.map(withComputations(session, binding, [patch], "update"), ([computed]) => {
      const values = encodeGiven(binding, computed, session)
      if (binding.members.flatMap(orphanKeysOf).some((key) => key.some(({ position }) => values[position] === null)))
        throw refusal(model, "would become an orphan, which one statement cannot remove. Use removeWhere.")
      return values
    })
  })

/** With `purges`, it really deletes the rows of an entity with `softDelete`, those that are soft-deleted included. */
export const removeWhere = (session: Session, model: Model, filter: unknown, purges: boolean): Work<number> =>
  writeWhere(session, model, filter, purges, (binding) => {
    const isSoft = binding.deleted !== undefined && !purges
    const specs = binding.members.flatMap((member) => [...relationsOf(member.model).values()]).filter(cascades)
    const goesAlong = specs.some(
      ({ kind, target }) =>
        !isSoft || (kind !== "manyToMany" && isEntityType(target) && modelOf(target).managed.deleted)
    )
    if (goesAlong || (!isSoft && binding.members.some(({ parts }) => parts.length > 1)))
      throw refusal(model, "takes rows of other tables along, which one statement cannot do. Use find and removeMany.")
    return Effect.succeed(isSoft ? deleting(binding, []) : undefined)
  })

/** `valuesFor` gives undefined to delete the rows. */
const writeWhere = Effect.fnUntraced(function* (
  session: Session,
  model: Model,
  filter: unknown,
  withDeleted: boolean,
  valuesFor: (binding: Binding) => Work<Values | undefined>
) {
  for (let attempt = 1; attempt <= mostAttempts; attempt++) {
    const binding = yield* session.bind(model)
    session.checkWritable(binding)
    if (binding.parts.length > 1) throw refusal(model, "has several tables, and one statement can write only one.")
    const wanted = predicateOf(binding, filter)
    if (wanted === undefined || isAlways(true, wanted))
      throw refusal(model, "needs a filter that tests something, so that no mistake can reach every row.")
    const where = both(wanted, session.scope.visibleIn(binding, withDeleted)) as Predicate
    const values = yield* valuesFor(binding)
    if (values?.every((value) => value === undefined)) throw refusal(model, "needs a patch that sets something.")
    yield* flush(session)
    const keys = values && (yield* lockedKeys(session, binding, where))
    const count =
      keys?.length === 0 ? 0 : yield* send(session, binding, { where, keys }, values && completeUpdate(binding, values))
    if (count === undefined) continue
    if (count > 0) return count
    const change = yield* session.dialect.catalog.changeTo([binding.parts[0].table], session.sender("transaction"))
    if (change !== "none") session.tables.renew()
    if (change !== "altered") return count
  }
  throw changedMeanwhile(model.name)
})

/** A trigger or rule that updates in the statement's place would write back the versions that it saw before it waited. */
function lockedKeys(session: Session, binding: Binding, where: Predicate): Work<ReadonlyArray<KeyTexts> | undefined> {
  const { reads } = session.dialect
  if (reads.writeLock === undefined) return Effect.undefined
  const { key } = binding
  const read = (locks: boolean): Work<ReadonlyArray<KeyTexts>> => {
    const order = key.map((slot) => ({ slot, descending: false, nullsFirst: false }))
    const statement = reads.rows(binding, { columns: key, where, order, lock: locks ? reads.writeLock : undefined })
    return Effect.map(session.execute(statement, "transaction", binding), ({ rows }) =>
      rows.map((row) => key.map((slot) => slot.rawText(row[slot.alias]) ?? ""))
    )
  }
  return lockingFirst(session, binding, "update", read, (texts) => idOfTexts(key, texts)) ?? Effect.undefined
}

/** Undefined if nothing was written because the table has changed. */
function send(
  session: Session,
  binding: Binding,
  rows: Pick<FilteredWrite, "where" | "keys">,
  values: Values | undefined
): Work<number | undefined> {
  const { map, level } = session
  const [part] = binding.parts
  const columns = binding.slots.flatMap((slot) => {
    const value = settled(binding, slot, values?.[slot.position]) as string | null | undefined | HostExpression
    return value === undefined ? [] : { slot, values: value instanceof HostExpression ? value : [value] }
  })
  const write = { ...rows, entity: binding, columns: values && columns, raise: raiseOf(binding) }
  const sent = session.withPresent<number | undefined>(binding.model, (present) =>
    present === binding
      ? session.dialect.writes.filtered(write, session.sender("transaction", binding))
      : Effect.undefined
  )
  return session.atomically(
    Effect.map(sent, (count) => {
      if (count === undefined) return count
      noteEffects(session, { kind: values === undefined ? "delete" : "update", binding, part, columns })
      map.noteWrite(part.table, undefined)
      if (count === 0) return count
      map.setByFilter = new Set([...(map.setByFilter ?? []), ...columns.map(({ slot }) => slot.columnId)])
      if (values === undefined) map.removedByFilter = new Set(map.removedByFilter).add(part.table.id)
      level.wroteByFilter = true
      return count
    })
  )
}
