import { Effect } from "effect"
import { ValidationError } from "../base/errors.ts"
import { idOfTexts } from "../base/mapped.ts"
import { leafValue } from "../entity/fields.ts"
import { Instance } from "../entity/instance.ts"
import { type Model, modelOfInstance } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import { idIn, type Slot, textsIn } from "../mapping/slot.ts"
import { loadRelated } from "../reading/relations.ts"
import { type Link, type Relation, relationOf, specNamed } from "../session/resolve-relation.ts"
import type { Session } from "../session/session.ts"
import { Forward, Insertion } from "../tracking/insertion.ts"
import type { End } from "../tracking/staging.ts"
import { type Request, stage } from "./stage.ts"

type Mode = "link" | "unlink" | "set"

type Subject = Instance | Insertion

const modelOfSubject = (subject: Subject): Model =>
  subject instanceof Insertion ? subject.binding.model : modelOfInstance(subject)

function subjectOf({ staging }: Session, given: unknown): Subject {
  if (!(given instanceof Insertion)) return given as Instance
  if (given.entity !== undefined) return given.entity
  if (given.state === "staged" && given.staging === staging) return given
  throw given.unusable()
}

export const changeLinks = Effect.fnUntraced(function* (
  session: Session,
  mode: Mode,
  givenOwner: unknown,
  name: string,
  givenTargets: ReadonlyArray<unknown>
) {
  const model = modelOfSubject(subjectOf(session, givenOwner))
  const relation = yield* relationOf(session, model, specNamed(model, name))
  const refuse = (problem: string) =>
    new ValidationError({ entity: model.name, field: name, message: `${relation.name} ${problem}` })
  if (relation.spec.kind === "belongsTo") throw refuse("is changed by updating its foreign key.")
  if (!givenTargets.every((target) => modelOfSubject(subjectOf(session, target)).extends(relation.target.model))) {
    throw refuse(`can only hold ${relation.target.model.name}.`)
  }
  const { through } = relation
  session.checkWritable(through?.link ?? relation.target)
  // A subclass shares its links with its siblings, so `set` cannot simply clear them.
  const needsRows = through === undefined ? mode !== "link" : mode === "set" && relation.target.parent !== undefined
  if (needsRows || (through !== undefined && session.staging.reachesLinkTable(through.link, through)))
    yield* flush(session)
  const owner = subjectOf(session, givenOwner)
  const targets = givenTargets.map((target) => subjectOf(session, target))
  const [related] = needsRows ? yield* loadRelated(session, [owner as Instance], () => relation.spec) : []
  const listed = new Set(needsRows ? targets.map((target) => idIn(relation.target.key, target)) : [])
  const leaving = (related?.rows ?? []).filter(
    (row) => listed.has(idIn(relation.target.key, row)) === (mode === "unlink")
  )
  if (through !== undefined) {
    if (needsRows) stageLinks(session, "unlink", relation, through, owner, leaving)
    return stageLinks(session, needsRows ? "link" : mode, relation, through, owner, targets)
  }

  const requests: Array<Request> = []
  if (mode !== "link") {
    const nullable = clearedSlots(relation.targetSlots)
    if (leaving.length > 0 && !relation.spec.removeOrphans && nullable.length === 0) {
      throw refuse(
        "cannot let a row go, because its foreign key is required. Remove the row, or declare `removeOrphans`."
      )
    }
    const patch = Object.fromEntries(nullable.map(({ leaf }) => [leaf.name, null]))
    for (const subject of leaving)
      requests.push(relation.spec.removeOrphans ? { subject, removes: "orphan" } : { subject, patch })
  }
  if (mode !== "unlink") {
    const ownerValue = (slot: Slot): unknown =>
      owner instanceof Instance ? leafValue(owner, slot.leaf) : new Forward(owner, slot)
    const patch = Object.fromEntries(
      relation.targetSlots.map(({ leaf }, index) => [leaf.name, ownerValue(relation.ownerSlots[index] as Slot)])
    )
    for (const subject of givenTargets) requests.push({ subject, patch, relinks: true })
  }
  yield* stage(session, requests)
})

/** One NULL undoes a composite foreign key, so a column that another key needs too, such as a tenant, is left. */
function clearedSlots(slots: ReadonlyArray<Slot>): ReadonlyArray<Slot> {
  const isOwn = (name: string) => slots.some(({ column }) => column.name === name)
  const isShared = ({ table, column }: Slot) =>
    table.foreignKeys.some(
      ({ columns }) => columns.includes(column.name) && (columns.length !== slots.length || !columns.every(isOwn))
    )
  const nullable = slots.filter((slot) => slot.cell.admitsNull)
  return nullable.every(isShared) ? nullable : nullable.filter((slot) => !isShared(slot))
}

function endOf(subject: Subject, slots: ReadonlyArray<Slot>, linkSlots: ReadonlyArray<Slot>): End {
  if (subject instanceof Insertion) return { id: subject, key: slots.map((slot) => new Forward(subject, slot)) }
  const key = textsIn(slots, subject) ?? []
  return { id: idOfTexts(linkSlots, key), key }
}

function stageLinks(
  { staging }: Session,
  mode: Mode,
  relation: Relation,
  link: Link,
  owner: Subject,
  targets: ReadonlyArray<Subject>
): void {
  const ends = targets.map((target) => endOf(target, relation.target.key, link.to))
  const links = staging.linksOf(link, endOf(owner, relation.ownerSlots, link.from))
  if (mode === "set") {
    links.cleared = true
    links.targets.clear()
  }
  for (const target of ends) links.targets.set(target.id, { target, linked: mode !== "unlink" })
}
