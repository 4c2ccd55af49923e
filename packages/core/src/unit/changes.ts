import { LimitExceeded } from "../base/errors.ts"
import type { Id } from "../base/mapped.ts"
import { type Instance, keyOf } from "../entity/instance.ts"
import { modelOfInstance } from "../entity/model.ts"
import type { Session } from "../session/session.ts"
import type { Ledger } from "../tracking/ledger.ts"
import type { Level } from "../tracking/level.ts"
import { stampOf, unstamped } from "../tracking/revision.ts"
import type { Space } from "../tracking/space.ts"

export interface NetChange {
  readonly kind: "insert" | "update" | "delete"
  readonly entity: string
  readonly key: unknown
  readonly before: Instance | null
  readonly after: Instance | null
}

interface Net {
  readonly before: Instance | undefined
  after: Instance | undefined
}

/** The net change of each row that was flushed since the last commit. */
export function changesOf({ level, map, catalog }: Session): ReadonlyArray<NetChange> {
  const nets: Array<Net> = []
  const latest = new Map<Space, Map<Id, Net>>()
  const lastWriters = new Map<Ledger, Map<Id, Space>>()
  for (const { log } of level.lineage) {
    if (log === undefined) {
      const maximum = map.writeCapacity
      const message = `Changes are listed for up to ${maximum} rows. Commit in steps, raise identityMapSize, or use beforeCommit.`
      throw new LimitExceeded({ limit: "changes", maximum, message })
    }
    for (const { space, id, before, after } of log) {
      const rows = latest.get(space) ?? new Map<Id, Net>()
      latest.set(space, rows)
      const writers = lastWriters.get(space.ledger) ?? new Map<Id, Space>()
      lastWriters.set(space.ledger, writers.set(space.rowId(id), space))
      const earlier = rows.get(id)
      if (earlier?.after !== undefined && before !== undefined) {
        earlier.after = after
      } else {
        rows.set(id, { before, after })
        nets.push(rows.get(id) as Net)
      }
    }
  }
  for (const [space, rows] of latest) {
    // An edit that came to nothing has moved the row's revisions, and left its entity as it was.
    for (const [id, { after }] of rows) {
      if (lastWriters.get(space.ledger)?.get(space.rowId(id)) !== space) continue
      const { stamp } = space.history(id)
      if (after !== undefined && stamp !== unstamped && stampOf(after) !== stamp) map.restamp(after, stamp)
    }
  }
  // A row that is soft-deleted is listed as reads show it: as gone.
  const shown = (row: Instance | undefined): Instance | null =>
    row === undefined || catalog.known(modelOfInstance(row))?.isDeleted(row) ? null : row
  return nets.flatMap((net): NetChange | [] => {
    const after = shown(net.after)
    const before = net.after === undefined ? (net.before ?? null) : shown(net.before)
    const row = after ?? before
    if (row === null) return []
    const model = modelOfInstance(row)
    const kind = before === null ? "insert" : after === null ? "delete" : "update"
    return { kind, entity: model.name, key: keyOf(model, row), before, after }
  })
}

/** Takes the identity map back to where it was when the level began. */
export function undo({ map, staging }: Session, level: Level): void {
  level.mark.state = "undone"
  staging.clear()
  if (level.log === undefined) map.evictAll()
  for (const { space, id, before } of level.log?.toReversed() ?? []) {
    const entry = space.entries.get(id)
    if (entry !== undefined) map.evict(entry)
    if (before !== undefined) map.add(space, id, before, 0)
  }
  // Whatever was read after an edit or a write may show it.
  if (level.edited || level.wrote || level.doom !== undefined) map.markAllStale()
  map.trim()
}
