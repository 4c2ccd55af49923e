import { badOption } from "../base/checks.ts"
import type { Id } from "../base/mapped.ts"
import type { Instance } from "../entity/instance.ts"
import { isRebuilt, keyOf, originOf } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { idIn } from "../mapping/slot.ts"
import type { Claim, Draft } from "./draft.ts"
import type { IdentityMap } from "./identity-map.ts"
import { Forward, Insertion } from "./insertion.ts"
import { describeKey, notFound, staleCopy } from "./refusals.ts"
import type { Request } from "./request.ts"
import { givesCopy } from "./request.ts"
import type { Stamp, Version } from "./revision.ts"
import { versionOf } from "./revision.ts"
import type { Entry, Space } from "./space.ts"
import type { Tracker } from "./staging.ts"
import { isFromJoinedUnit, isSuspect } from "./suspect-reads.ts"

/** A request for a stored row. */
export interface RowRequest {
  readonly request: Request
  readonly binding: Binding
  readonly space: Space
  readonly id: Id
  readonly copy: Instance
  /** The copy stands for the row as it is now, because the user gave the handle of an added row. */
  readonly follows: boolean
  /** It cannot go by what its copy shows, so the row is read first. */
  readonly dependsOnRow: boolean
}

export function rowRequest(
  { map, scope, level }: Tracker,
  request: Request,
  binding: Binding,
  copy: Instance
): RowRequest {
  scope.check(binding, copy)
  const space = map.space(binding)
  const id = idIn(binding.key, copy)
  const follows = request.subject instanceof Insertion
  const origin = originOf(copy)
  // The unit may have deleted or restored the row since the copy was made.
  const mayBeDeleted = binding.deleted !== undefined && (binding.isDeleted(copy) || space.history(id).writtenAt > 0)
  // `xmin` may not have moved with the unit's own SQL, or may have moved back.
  const isUndated =
    binding.version?.column.isSystem === true && (map.sideEffects.sqlAt > 0 || map.setByFilter !== undefined)
  const dependsOnRow =
    isUndated ||
    follows ||
    request.version !== undefined ||
    request.restores === true ||
    isRebuilt(copy) ||
    isFromJoinedUnit(origin, level) ||
    mayBeDeleted ||
    (givesCopy(request) && isInDoubt(map, binding, space, id, origin))
  return { request, binding, space, id, copy, follows, dependsOnRow }
}

/** The new copy must show the row as it is. Only a version can vouch for what the old one shows. */
const isInDoubt = (map: IdentityMap, binding: Binding, space: Space, id: Id, origin: Instance): boolean =>
  binding.version === undefined ||
  isSuspect(origin) ||
  map.setByFilter !== undefined ||
  map.sideEffects.flushAt > 0 ||
  hasMissed(map.seenBy(origin), binding, space, id)

/** Whether the unit has made a change that neither the copy nor its own class's staged values show. */
function hasMissed({ revisions: seen }: Stamp, binding: Binding, space: Space, id: Id): boolean {
  const { stamp, writtenAt } = space.history(id)
  // It was made before a new row had the key that it is to point at.
  if (writtenAt > 0 && Object.values(seen).some((it) => it?.value instanceof Forward)) return true
  if (seen === stamp.revisions) return false
  const assigned = space.draft(id)?.assigned
  const isShown = ([columnId, it]: [string, unknown]) =>
    seen[columnId] === it || assigned?.[columnId]?.binding === binding
  return writtenAt > 0 || !Object.entries(stamp.revisions).every(isShown)
}

/** Whether the row must be read before the request is staged. Any other read can wait for the flush, and its batch. */
export function needsRow({ binding, space, id, copy, dependsOnRow }: RowRequest): boolean {
  // A rebuilt copy may mean a row that has since taken the key of a removed one.
  if (!dependsOnRow || space.draft(id)?.removal !== undefined || (isRemoved(space, id) && !isRebuilt(copy)))
    return false
  const entry = space.fresh(id)
  return entry === undefined || isNewer(space.versionNow(id, binding, versionOf(binding, copy)), binding, entry)
}

/** Only a counter can tell that it is not. */
function isNewer(version: Version | undefined, binding: Binding, { stored }: Entry): boolean {
  const read = versionOf(binding, stored) as Version
  return version !== undefined && (binding.hasCounter ? version > read : version !== read)
}

export function isRemoved(space: Space, id: Id): boolean {
  const draft = space.draft(id)
  if (draft === undefined) return space.history(id).isRemoved
  // An orphan cannot come back once a new row has taken its key.
  return draft.removal !== undefined || (draft.departures.length > 0 && space.added(id) !== undefined)
}

/** Whether the copy is of a row that the unit has removed, even if another has its key by now. */
export function isOfRemovedRow({ map }: Tracker, space: Space, id: Id, copy: Instance): boolean {
  const { life } = space.history(id).stamp
  return isRemoved(space, id) || (life !== undefined && !isRebuilt(copy) && map.seenBy(originOf(copy)).life !== life)
}

/** Checks the copy against all that the unit knows, and says what the write must find. */
export function claimOf(target: RowRequest, copy: Instance, draft: Draft | undefined): Claim {
  const { binding, space, id, dependsOnRow: wasRead } = target
  const version = space.versionNow(id, binding, versionOf(binding, copy))
  const entry = space.entries.get(id)
  const isAsRead = entry?.stored.constructor === copy.constructor && versionOf(binding, entry.stored) === version
  if (!(isAsRead && entry.isFresh)) {
    if (!entry?.isFresh && isRebuilt(copy) && version === undefined) {
      throw notFound(binding, keyOf(binding.model, copy), describeKey(binding, copy))
    }
    if (wasRead || (entry?.isFresh && !isNewer(version, binding, entry))) throw staleCopy(binding, copy)
    // If there is an entry, the copy was read after it.
    if (entry !== undefined) entry.readAt = 0
  }
  for (const other of draft?.claims ?? []) {
    const sharesVersion = version !== undefined && other.binding.version?.columnId === binding.version?.columnId
    const isOtherSubclass = other.binding.root.model === binding.root.model && other.binding.model !== binding.model
    if (isOtherSubclass || (sharesVersion && `${other.version}` !== `${version}`)) throw staleCopy(binding, copy)
  }
  const basis = isAsRead && entry.isFresh ? entry.stored : originOf(copy)
  return draft?.claims.find((it) => it.binding === binding) ?? { binding, id, basis, version }
}

export function checkGivenVersion(
  binding: Binding,
  entry: Entry | undefined,
  entity: Instance,
  version: unknown
): void {
  const { name, version: field } = binding.model
  if (field === undefined || typeof version !== typeof entity[field.name]) {
    throw badOption(
      "version",
      field === undefined ? `left out, because ${name} has none` : `a ${typeof entity[field.name]}`
    )
  }
  if (
    entry !== undefined &&
    entry.space.versionNow(entry.id, binding, version as Version) === versionOf(binding, entry.stored)
  )
    return
  throw staleCopy(binding, { ...entity, [field.name]: version } as unknown as Instance)
}
