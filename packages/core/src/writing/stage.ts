// The writes: staging, links and upsert. An operation stages all that it was given or nothing, and sends only the reads
// that tracking asks for. What a unit stores never depends on when it flushes.

import * as Effect from "effect/Effect"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import type { Id } from "../base/mapped.ts"
import { Instance, originOf } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import { flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import { WantedRows } from "../session/select-rows.ts"
import type { Session } from "../session/session.ts"
import { changeInsertion } from "../tracking/change-insertion.ts"
import { changeRow } from "../tracking/change-row.ts"
import type { RowRequest } from "../tracking/claim.ts"
import { needsRow, rowRequest } from "../tracking/claim.ts"
import { mixesDeletion } from "../tracking/draft.ts"
import { Insertion } from "../tracking/insertion.ts"
import type { Request } from "../tracking/request.ts"
import { Entry } from "../tracking/space.ts"
import { mayOverlap } from "../tracking/staging.ts"
import { asBeforeRollback } from "../tracking/undone-work.ts"

/** How many stale rows are read along with one that is needed. After an unknown write, a loop would read each alone. */
const readAhead = 500

/** Stages all of the requests or, if one is refused, none. Gives each row's new state. */
export function stage(session: Session, requests: ReadonlyArray<Request>): Work<Array<unknown>> {
  const subjects = requests.map(({ subject }) => (subject instanceof Insertion ? (subject.entity ?? subject) : subject))
  const models = new Set(subjects.map((it) => (it instanceof Insertion ? it.binding.model : modelOfInstance(it))))
  return Effect.flatMapEager(session.bindAll([...models]), () => {
    const targets = requests.map((request, index) =>
      targetOf(session, request, subjects[index] as Instance | Insertion)
    )
    if (targets.some((target, index) => needsFlush(session, target, requests[index] as Request))) {
      return Effect.flatMap(flushBeforeStaging(session), () => stage(session, requests))
    }
    return Effect.mapEager(readRows(session, targets), () =>
      session.staging.allOrNothing(() => {
        const results = targets.map((target, index) => {
          const request = requests[index] as Request
          const result =
            target instanceof Insertion
              ? changeInsertion(session, target, request)
              : changeRow(session, asBeforeRollback(target))
          return request.subject instanceof Insertion ? request.subject : result
        })
        // To give an entity brings it up to date, which must not happen for a list that is then refused.
        return results.map((result) => (result instanceof Entry ? session.map.entityOf(result) : result))
      })
    )
  })
}

function targetOf(session: Session, request: Request, copy: Instance | Insertion): RowRequest | Insertion {
  if (copy instanceof Insertion) return copy
  const binding = session.catalog.bindingOf(modelOfInstance(copy))
  session.checkWritable(binding)
  if (Instance.traceOf(originOf(copy))?.kind === "partial") {
    const { name } = binding.model
    throw new ValidationError({
      entity: name,
      message: `This ${name} was only partly selected. Get the whole row to change it.`
    })
  }
  return rowRequest(session, request, binding, copy)
}

function readRows(session: Session, targets: Array<RowRequest | Insertion>): Work<void> {
  const wanted = new WantedRows()
  const unread: Array<number> = []
  targets.forEach((target, index) => {
    if (target instanceof Insertion || !needsRow(target)) return
    const { binding, space, id, copy } = target
    unread.push(index)
    wanted.add(binding, id, copy)
    const stale = targets.length === 1 ? space.entries.get(id) : undefined
    if (stale !== undefined)
      for (const it of session.map.staleRun(stale, readAhead)) wanted.add(binding, it.id, it.stored)
  })
  if (unread.length === 0) return Effect.void
  // The database may hold a key in another spelling than the copy does.
  const respelt: Array<readonly [Binding, Id, Id]> = []
  const read = wanted.read(session, (root, id, entry) => entry.id === id || respelt.push([root, id, entry.id]))
  return Effect.map(read, () => {
    const spellings = new Map(respelt.map(([root, id, stored]) => [`${root.model.id} ${id}`, stored]))
    for (const index of unread) {
      const target = targets[index] as RowRequest
      targets[index] = { ...target, id: spellings.get(`${target.binding.root.model.id} ${target.id}`) ?? target.id }
    }
  })
}

function needsFlush(session: Session, target: RowRequest | Insertion, { kind, purges }: Request): boolean {
  // An added row that is soft-deleted is stored all the same.
  if (target instanceof Insertion)
    return (
      kind === "remove" && !purges && target.binding.deleted !== undefined && target.isStagedIn(session.staging.unit)
    )
  const draft = target.space.draft(target.id)
  const isSoftDeleted = purges === true && draft?.removal?.isSoft === true
  return isSoftDeleted || mixesDeletion(draft, target.binding) || isStagedElsewhere(session, target)
}

/**
 * Whether the row may be staged under another identity: by another key of its table, or through a view. Only a flush can
 * put such writes in order.
 */
function isStagedElsewhere({ staging }: Session, { binding, space, id }: RowRequest): boolean {
  for (const other of staging.spaces) {
    if (other.ledger === space.ledger || !mayOverlap(other.root, binding)) continue
    const [own, theirs] = [binding.parts[0].table, other.root.parts[0].table]
    const isUnrelated = (own.isView || theirs.isView) && !own.bases.some((base) => theirs.bases.includes(base))
    const hasLikeKey = (own.isView || theirs.isView) && keyColumnsOf(binding) === keyColumnsOf(other.root)
    if (isUnrelated || hasLikeKey ? other.draft(id) !== undefined : other.ledger.drafts.size > 0) return true
  }
  return false
}

const keyColumnsOf = ({ key }: Binding): string => key.map(({ column }) => column.name).join()

/** Staging operations do not declare the errors of a flush, so those come as the doomed transaction that they leave. */
export const flushBeforeStaging = (session: Session): Work<void> =>
  Effect.catch(flush(session), () => Effect.sync(() => session.checkAlive()))
