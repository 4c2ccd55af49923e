import * as Effect from "effect/Effect"
import { Instance } from "../entity/instance.ts"
import { flushForRead } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Link, Relation } from "../mapping/relation.ts"
import { idIn } from "../mapping/slot.ts"
import { loadRelated } from "../reading/relations.ts"
import { relationOf, specNamed } from "../session/resolve-relation.ts"
import { WantedRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { isOfRemovedRow } from "../tracking/claim.ts"
import { endOf } from "../tracking/link-changes.ts"
import { deletedRow, removedRow, staleCopy } from "../tracking/refusals.ts"
import { changeChildren } from "./link-children.ts"
import type { Mode } from "./link-subjects.ts"
import { modelOfSubject, refusal, subjectOf } from "./link-subjects.ts"

export const changeLinks = Effect.fnUntraced(function* (
  session: Session,
  mode: Mode,
  owner: unknown,
  name: string,
  targets: ReadonlyArray<unknown>
) {
  const model = modelOfSubject(subjectOf(session, owner))
  const relation = yield* relationOf(session, model, specNamed(model, name))
  const { through, target, spec } = relation
  if (spec.kind === "belongsTo") throw refusal(relation, "is changed by updating its foreign key.")
  if (!targets.every((it) => modelOfSubject(subjectOf(session, it)).extends(target.model))) {
    throw refusal(relation, `can only hold ${target.model.name}.`)
  }
  if (spec.kind === "hasOne" && mode !== "unlink" && new Set(targets).size > 1)
    throw refusal(relation, "holds one row.")
  session.checkWritable(through?.link ?? target)
  yield* checkReach(session, relation, owner, targets, mode)
  // A copy of a removed row must not take anything from a new row that has its key.
  const isRemoved = (binding: Binding, given: unknown): boolean => {
    const row = subjectOf(session, given)
    return row instanceof Instance && isOfRemovedRow(session, session.map.space(binding), idIn(binding.key, row), row)
  }
  if (mode !== "unlink" && targets.length > 0) {
    for (const [binding, given] of [[relation.owner, owner], ...targets.map((it) => [target, it] as const)] as const) {
      if (isRemoved(binding, given)) throw removedRow(binding, subjectOf(session, given) as Instance)
    }
  }
  const isReplaced = (binding: Binding, given: unknown): boolean => {
    if (!isRemoved(binding, given)) return false
    const [space, id] = [session.map.space(binding), idIn(binding.key, subjectOf(session, given))]
    return space.added(id) !== undefined || (space.draft(id)?.removal === undefined && !space.history(id).isRemoved)
  }
  if (isReplaced(relation.owner, owner)) return
  const listed = targets.filter((it) => !isReplaced(target, it))
  yield* through === undefined
    ? changeChildren(session, mode, relation, owner, listed)
    : changeManyToMany(session, mode, relation, through, owner, listed)
})

/** A link is made from keys alone, so a copy's word that its row is in the scope, and not deleted, is checked first. */
const checkReach = Effect.fnUntraced(function* (
  session: Session,
  relation: Relation,
  owner: unknown,
  targets: ReadonlyArray<unknown>,
  mode: Mode
) {
  const { scope, map } = session
  if (relation.through !== undefined) scope.limits(relation.through.link)
  const ends = [[relation.owner, owner] as const, ...targets.map((it) => [relation.target, it] as const)].flatMap(
    ([binding, given]) => {
      const copy = subjectOf(session, given)
      if (!(scope.limits(binding) || binding.deleted !== undefined) || !(copy instanceof Instance)) return []
      scope.check(binding, copy)
      const [space, id] = [map.space(binding), idIn(binding.key, copy)]
      return isOfRemovedRow(session, space, id, copy) ? [] : { binding, copy, space, id }
    }
  )
  const wanted = new WantedRows()
  for (const { binding, copy, space, id } of ends) if (space.fresh(id) === undefined) wanted.add(binding, id, copy)
  yield* wanted.read(session)
  for (const { binding, copy, space, id } of ends) {
    const stored = space.fresh(id)?.stored
    if (stored === undefined) throw staleCopy(binding, copy)
    if (mode !== "unlink" && targets.length > 0 && binding.isDeleted(stored)) throw deletedRow(binding, copy)
  }
})

const changeManyToMany = Effect.fnUntraced(function* (
  session: Session,
  mode: Mode,
  relation: Relation,
  through: Link,
  givenOwner: unknown,
  targets: ReadonlyArray<unknown>
) {
  const { staging } = session
  // `set` must leave the links to rows that the relation does not show: of a sibling class or another tenant, or deleted.
  const { target } = relation
  const isPartOfTable = target.parent !== undefined || target.deleted !== undefined || session.scope.limits(target)
  const needsRows = mode === "set" && isPartOfTable
  if (needsRows) yield* flushForRead(session, target, through.link)
  const subject = subjectOf(session, givenOwner)
  const [related] = needsRows ? yield* loadRelated(session, [subject as Instance], () => relation.spec) : []
  const owner = endOf(relation.owner, subject, through.from)
  const ends = targets.map((it) => endOf(target, subjectOf(session, it), through.to))
  const changes = staging.linksOf(through)
  const droppedAt = staging.tick()
  if (mode === "set" && !needsRows) changes.keepOnly(owner, ends, droppedAt)
  const kept = new Set(ends.map(({ id }) => id))
  const leaving =
    mode === "unlink"
      ? ends
      : (related?.rows ?? []).map((row) => endOf(relation.target, row, through.to)).filter(({ id }) => !kept.has(id))
  for (const end of leaving) changes.unlink(owner, end, droppedAt)
  const addedAt = staging.tick()
  for (const end of mode === "unlink" ? [] : ends) changes.link(owner, end, addedAt)
})
