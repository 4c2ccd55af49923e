import { Effect } from "effect"
import { badOption } from "../base/checks.ts"
import { NotFound, ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import type { Row } from "../base/values.ts"
import { editsOf, fixedField, forEachGiven, Instance, keyOf, originOf } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn, textsIn } from "../mapping/slot.ts"
import { startsCascade } from "../session/resolve-relation.ts"
import { fetchByKey } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { encodeField } from "../tracking/encode.ts"
import type { Entry } from "../tracking/identity-map.ts"
import { Forward, Insertion, isSameValue, KeyReference, resolved } from "../tracking/insertion.ts"
import {
  conflict,
  describeKey,
  isOfKnownVersion,
  looksUnchanged,
  merge,
  staleCopy,
  versionOf
} from "../tracking/merge.ts"
import { removalOf, type Staged } from "../tracking/staging.ts"

/** A change to one row: a copy to save, a patch for an entity or an added row, or a removal. */
export interface Request {
  readonly subject: unknown
  readonly patch?: unknown
  readonly removes?: boolean | "orphan"
  /** The patch moves the row to another owner. It applies to the unit's state of the row, and takes back its removal as an orphan. */
  readonly relinks?: boolean
  /** The version that a client saw, which the row must still have. */
  readonly version?: unknown
}

/** Stages all of the requests or, if one is refused, none. Gives each row's new state. */
export function stage(session: Session, requests: ReadonlyArray<Request>): Work<Array<unknown>> {
  const subjects = requests.map(({ subject }) => (subject instanceof Insertion ? (subject.entity ?? subject) : subject))
  const models = new Set(subjects.map((it) => (it instanceof Insertion ? it.binding.model : modelOfInstance(it))))
  return Effect.flatMapEager(session.bindAll([...models]), () => {
    const { staging, catalog } = session
    if (
      staging.links.size > 0 &&
      [...models].some((model) => staging.reachesLinkTable(catalog.bindingOf(model), "entities"))
    ) {
      return Effect.flatMap(flush(session), () => stage(session, requests))
    }
    const unknown = rowsToRead(session, requests, subjects)
    if (unknown.size === 0) return Effect.succeed(applyAll(session, requests, subjects, new Map()))
    const found = new Map<Binding, ReadonlyMap<Id, ReadonlyArray<Entry>>>()
    const read = ([root, keys]: [Binding, Map<Id, KeyTexts>]) =>
      Effect.map(fetchByKey(session, root, keys), (it) => found.set(root, it))
    return Effect.map(Effect.forEach(unknown, read), () => applyAll(session, requests, subjects, found))
  })
}

const bindingOf = (session: Session, entity: Instance): Binding => session.catalog.bindingOf(modelOfInstance(entity))

/** A copy that knows its origin needs no read, unless the unit has written the row and forgotten the result. */
function rowsToRead(
  session: Session,
  requests: ReadonlyArray<Request>,
  subjects: ReadonlyArray<unknown>
): Map<Binding, Map<Id, KeyTexts>> {
  const wanted = new Map<Binding, Map<Id, KeyTexts>>()
  subjects.forEach((subject, index) => {
    if (!(subject instanceof Instance)) return
    const binding = bindingOf(session, subject)
    session.checkWritable(binding)
    const kind = Instance.traceOf(originOf(subject))?.kind
    if (kind === "partial") {
      const { name } = binding.model
      throw new ValidationError({
        entity: name,
        message: `This ${name} was only partly selected. Get the whole row to change it.`
      })
    }
    const space = session.map.space(binding)
    const id = idIn(binding.key, subject)
    const entry = space.entries.get(id)
    // A cursor or the cache can bring back a state that the unit itself has since overwritten.
    const isOutdated = entry?.readAt === 0 && space.histories.has(id)
    const needsCurrent =
      kind === "rebuilt" ||
      isOutdated ||
      requests[index]?.version !== undefined ||
      requests[index]?.subject instanceof Insertion ||
      (!entry?.isFresh && !requests[index]?.removes && looksUnchanged(binding, subject, requests[index]?.patch, entry))
    const isKnown =
      entry === undefined
        ? !needsCurrent && space.histories.get(id)?.removed !== false
        : entry.staged !== undefined || !needsCurrent || (entry.isFresh && !isNewer(binding, subject, entry))
    if (isKnown) return
    const keys = wanted.get(binding.root) ?? new Map<Id, KeyTexts>()
    wanted.set(binding.root, keys.set(id, textsIn(binding.key, subject) ?? []))
  })
  return wanted
}

const isNewer = (binding: Binding, copy: Instance, entry: Entry): boolean =>
  (versionOf(binding, copy) ?? 0) > (versionOf(binding, entry.stored) ?? 0)

type Found = ReadonlyMap<Binding, ReadonlyMap<Id, ReadonlyArray<Entry>>>

function applyAll(
  session: Session,
  requests: ReadonlyArray<Request>,
  subjects: ReadonlyArray<unknown>,
  found: Found
): Array<unknown> {
  const { staging } = session
  const undo: Array<readonly [Entry, Staged | undefined]> = []
  const later: Array<() => void> = []
  try {
    const results = requests.map((request, index) => {
      const subject = subjects[index]
      if (subject instanceof Insertion) {
        later.push(changeInsertion(session, subject, request))
        return subject
      }
      const result = apply(session, subject as Instance, request, found, undo)
      return request.subject instanceof Insertion ? request.subject : result
    })
    for (const step of later) step()
    return results
  } catch (error) {
    for (const [entry, staged] of undo.reverse()) staging.set(entry, staged)
    throw error
  }
}

function changeInsertion({ staging }: Session, insertion: Insertion, { patch, removes }: Request): () => void {
  if (removes && insertion.state === "cancelled") return () => {}
  if (insertion.state !== "staged" || insertion.staging !== staging) throw insertion.unusable()
  if (removes) {
    return () => {
      staging.cancel(insertion)
      staging.mayCascade ||= startsCascade(insertion.binding.model)
    }
  }
  const { binding } = insertion
  const values = [...insertion.values]
  forEachGiven(binding.model, patch ?? {}, (field, position, value) => {
    encodeField(binding, position, value, values, staging)
    const at = binding.fieldSlots[position]?.[0]?.position ?? -1
    if (binding.model.isFixed(field) && !isSameValue(values[at], insertion.values[at])) throw fixedField()
  })
  return () => {
    insertion.values = values
  }
}

function apply(
  session: Session,
  subject: Instance,
  request: Request,
  found: Found,
  undo: Array<readonly [Entry, Staged | undefined]>
): unknown {
  const { staging, map } = session
  const binding = bindingOf(session, subject)
  const space = map.space(binding)
  const id = idIn(binding.key, subject)
  let entry = found.get(binding.root)?.get(id)?.[0] ?? space.entries.get(id)
  if (request.relinks && entry?.staged?.removes === "orphan") {
    undo.push([entry, entry.staged])
    staging.set(entry, undefined)
  }
  const followsUnit =
    request.subject instanceof Insertion ||
    (request.relinks && entry !== undefined && isOfKnownVersion(binding, entry, subject))
  const base = followsUnit && entry !== undefined ? entry.current : subject
  if (request.version !== undefined) checkClaim(binding, entry, base, request.version)
  const [copy, forwards] = patched(binding, base, request)
  const origin = originOf(copy)
  const trace = Instance.traceOf(origin)
  const isRebuilt = trace?.kind === "rebuilt"
  if (!request.removes && !isRebuilt && forwards.length === 0 && editsOf(copy).length === 0)
    return entry?.current ?? copy
  if (trace?.kind === "written" && trace.rolledBack) {
    throw conflict(binding, copy, "comes from a write that was rolled back. Read it again and repeat the change.")
  }
  if (entry === undefined ? space.histories.get(id)?.removed : entry.staged?.removes) {
    if (request.removes) return undefined
    throw conflict(binding, copy, "has been removed in this unit, so it cannot be changed.", false)
  }
  if (entry === undefined) {
    if (isRebuilt && binding.version === undefined)
      throw notFound(binding, keyOf(binding.model, copy), describeKey(binding, copy))
    if (isRebuilt || space.histories.has(id) || request.subject instanceof Insertion) throw staleCopy(binding, copy)
    entry = map.add(space, id, origin, 0)
  } else if (!isRebuilt && entry.staged === undefined && isNewer(binding, copy, entry)) {
    entry.stored = origin
    entry.readAt = 0
  }
  if (!isOfKnownVersion(binding, entry, copy) || entry.stored.constructor !== copy.constructor)
    throw staleCopy(binding, copy)

  const staged = request.removes
    ? removalOf(binding, entry, request.removes)
    : merge(binding, entry, copy, staging, forwards)
  undo.push([entry, entry.staged])
  staging.set(entry, staged)
  staging.mayCascade ||= request.removes
    ? startsCascade(binding.model)
    : staged?.values.includes(null) === true && startsCascade(binding.model, true)
  return forwards.length > 0 ? new KeyReference(binding, copy) : entry.current
}

function checkClaim(binding: Binding, entry: Entry | undefined, entity: Instance, version: unknown): void {
  const { name, version: field } = binding.model
  if (field === undefined || typeof version !== typeof entity[field.name]) {
    throw badOption(
      "version",
      field === undefined ? `left out, because ${name} has none` : `a ${typeof entity[field.name]}`
    )
  }
  const claimed = { ...entity, [field.name]: version } as unknown as Instance
  if (entry === undefined || !isOfKnownVersion(binding, entry, claimed)) throw staleCopy(binding, claimed)
}

/** An entity cannot hold a forward reference, so those are split off. */
function patched(
  binding: Binding,
  entity: Instance,
  request: Request
): readonly [Instance, ReadonlyArray<Forward | undefined>] {
  if (!("patch" in request)) return [entity, []]
  const { patch } = request
  if (typeof patch !== "object" || patch === null || !Object.values(patch).some((value) => value instanceof Forward)) {
    return [entity.with(patch), []]
  }
  const forwards: Array<Forward> = []
  const rest: Row = {}
  forEachGiven(binding.model, patch, (field, position, value) => {
    if (!(value instanceof Forward)) rest[field.name] = value
    else if (!binding.model.isFixed(field)) forwards[position] = value
    else if (resolved(value) !== binding.fieldSlots[position]?.[0]?.textIn(entity)) throw fixedField()
  })
  return [entity.with(rest), forwards]
}

export const notFound = ({ model }: Binding, key: unknown, described: string): NotFound =>
  new NotFound({ entity: model.name, key, message: `There is no ${model.name} with the key ${described}.` })
