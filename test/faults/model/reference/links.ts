/** `link`, `unlink` and `setLinks`: "Changing" in docs/relations.md. */
import { concreteType } from "../schema.ts"
import { cascadeOf, judgeVersion, locate, originOf } from "./copies.ts"
import { isFirm, isInLimbo, judgeOrphanWrite, judgeUnseenRow, pointingAt, writeToCascaded } from "./removal.ts"
import { addressOf } from "./state.ts"
import { mayBeRefused, mayConflict, mustBeRefused, mustSucceed, skip, strictest } from "./verdicts.ts"
import { applyEdits, requireClearChange } from "./writes.ts"

/** The row of an owner or target, or undefined if the unit has removed it. */
function rowOf(reference, copy) {
  if (originOf(copy).rolledBack) skip()
  const { row, isRemoved } = locate(reference, copy)
  return row || isRemoved ? row : skip()
}

/** Points a target of a `hasMany` at an owner, or with null at none. `copy` is the one that was passed, if any. */
function point(reference, { from, target }, row, value, copy?) {
  const type = concreteType(target, row)
  if (isInLimbo(reference, row) || (row.orphanedBy && row.orphanedBy !== from)) skip()
  const isNewToCopy = copy?.shows !== undefined && originOf(copy).shows[from] !== value
  const edits = [{ column: from, value, objects: [], isRepeat: value === row.values[from], isNewToCopy }]
  const version = copy ? judgeVersion(reference, copy, row) : judgeUnseenRow(row, type)

  requireClearChange(reference, type, row, edits, version.outcome === "must succeed")
  const rescue = row.orphanedBy ? judgeOrphanWrite(reference, "an orphan is linked again") : mustSucceed()
  applyEdits(reference, row, type, edits, () => true)
  return strictest([value === row.values[from] ? leaveAlone(version) : version, rescue])
}

/** A link that is already as asked needs no write, so the unit may or may not look at the copy's version. */
const leaveAlone = (version) =>
  version.outcome === "must succeed" ? version : mayConflict("an old copy is linked as it already is")

const linkValues = ({ from, to }, owner, target) => ({ [from]: owner.values.id, [to]: target.values.id })

function linkOne(reference, relation, owner, copy) {
  const target = rowOf(reference, copy)
  const cascade = !target && cascadeOf(reference, copy)
  if (cascade) {
    // A link that does not move the row may or may not count as an edit without effect.
    if (relation.through || cascade.row.values[relation.from] === owner.values.id) skip()
    return writeToCascaded(reference, cascade, (row) => point(reference, relation, row, owner.values.id, copy))
  }
  if (!target) return mustBeRefused("a removed row is linked")
  if (!relation.through) return point(reference, relation, target, owner.values.id, copy)
  if (!isFirm(reference, target)) skip()
  const values = linkValues(relation, owner, target)
  if (reference.rows.has(addressOf(relation.through, values))) return mustSucceed("a link is made twice")
  reference.add(relation.through, values, owner.salt ^ target.salt)
  return mustSucceed()
}

function unlinkOne(reference, relation, owner, copy) {
  const target = rowOf(reference, copy)
  if (!target) return cascadeOf(reference, copy) ? skip() : mayBeRefused("a removed row is unlinked")
  if (!relation.through)
    return target.values[relation.from] === owner.values.id
      ? point(reference, relation, target, null, copy)
      : leaveAlone(judgeVersion(reference, copy, target))
  if (!isFirm(reference, target)) skip()
  const link = reference.rows.get(addressOf(relation.through, linkValues(relation, owner, target)))
  if (link) reference.remove(link)
  return mustSucceed()
}

function dropUnlisted(reference, relation, owner, copies) {
  const listed = copies.map((copy) => rowOf(reference, copy)?.values.id)
  return pointingAt(reference, owner, relation)
    .filter((row) => !listed.includes(row.values[relation.to ?? "id"]))
    .map((row) => {
      if (!relation.through) return point(reference, relation, row, null)
      if (!isFirm(reference, row)) skip()
      reference.remove(row)
      return mustSucceed()
    })
}

export function changeLinks(reference, method: string, relation, ownerCopy, copies) {
  const owner = rowOf(reference, ownerCopy)
  if (!owner && cascadeOf(reference, ownerCopy)) skip()
  if (!owner) return method === "link" ? mustBeRefused("a removed owner is linked") : skip()
  if (!isFirm(reference, owner)) skip()
  const dropped = method === "setLinks" ? dropUnlisted(reference, relation, owner, copies) : []
  const change = method === "unlink" ? unlinkOne : linkOne
  return strictest([...dropped, ...copies.map((copy) => change(reference, relation, owner, copy))])
}
