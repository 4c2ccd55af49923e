import { Effect } from "effect"
import { Instance } from "../entity/instance.ts"
import { flushForRead } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Link, Relation } from "../mapping/relation.ts"
import { idIn } from "../mapping/slot.ts"
import { loadRelated } from "../reading/relations.ts"
import { relationOf, specNamed } from "../session/resolve-relation.ts"
import type { Session } from "../session/session.ts"
import { isOfRemovedRow } from "../tracking/claim.ts"
import { endOf } from "../tracking/link-changes.ts"
import { removedRow } from "../tracking/refusals.ts"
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
  session.checkWritable(through?.link ?? target)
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

const changeManyToMany = Effect.fnUntraced(function* (
  session: Session,
  mode: Mode,
  relation: Relation,
  through: Link,
  givenOwner: unknown,
  targets: ReadonlyArray<unknown>
) {
  const { staging } = session
  // A subclass shares its links with its siblings, so `set` must know which are its own.
  const needsRows = mode === "set" && relation.target.parent !== undefined
  if (needsRows) yield* flushForRead(session, relation.target, through.link)
  const subject = subjectOf(session, givenOwner)
  const [related] = needsRows ? yield* loadRelated(session, [subject as Instance], () => relation.spec) : []
  const owner = endOf(relation.owner, subject, through.from)
  const ends = targets.map((target) => endOf(relation.target, subjectOf(session, target), through.to))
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
