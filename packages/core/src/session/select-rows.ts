import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { idInRow, idOfTexts } from "../base/mapped.ts"
import { Mismatch, unmappable } from "../base/mismatch.ts"
import { blameCatalog } from "../base/outdated.ts"
import type { Lock, Lookup, Selection } from "../base/selection.ts"
import { isNumbered, matchAlias } from "../base/selection.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { textsIn } from "../mapping/slot.ts"
import type { Entry } from "../tracking/space.ts"
import type { Session } from "./session.ts"

export interface Selected {
  readonly rows: ReadonlyArray<Row>
  /** One for each row. */
  readonly entries: ReadonlyArray<Entry>
  readonly readAt: number
}

/** Reads rows into the identity map. It does not flush. */
export function select(session: Session, binding: Binding, selection: Selection): Work<Selected> {
  const access =
    selection.lock !== undefined ? "transaction" : selection.lookup?.slots === binding.key ? "lookup" : "read"
  return Effect.map(session.execute(session.selecting(binding, selection), access, binding), ({ rows }) => {
    const readAt = session.map.tick()
    return { rows, entries: trackRows(session, binding, rows, readAt), readAt }
  })
}

export function trackRows({ map }: Session, binding: Binding, rows: ReadonlyArray<Row>, readAt: number): Array<Entry> {
  const space = map.space(binding)
  const entries = new Array<Entry>(rows.length)
  let index = 0
  try {
    for (; index < rows.length; index++) {
      const row = rows[index] as Row
      entries[index] = map.track(space, binding.memberFor(row).build(row, undefined), readAt)
    }
  } catch (error) {
    throw blameCatalog(unmappable(error, binding.model.name, index + 1))
  }
  return entries
}

/** The matching entries for each of the lookup's keys, by that key's id. The keys must be distinct. */
export function selectGroups(
  session: Session,
  binding: Binding,
  selection: Selection & { readonly lookup: Lookup }
): Work<{ readonly groups: ReadonlyMap<Id, ReadonlyArray<Entry>>; readonly readAt: number }> {
  const { slots, keys } = selection.lookup
  const byNumber = isNumbered(selection.lookup)
  return Effect.map(select(session, binding, selection), ({ rows, entries, readAt }) => {
    const groups = new Map<Id, Array<Entry>>()
    if (keys.length === 1) return { groups: new Map([[idOfTexts(slots, keys[0] as KeyTexts), entries]]), readAt }
    entries.forEach((entry, index) => {
      const row = rows[index] as Row
      const id = byNumber ? idOfTexts(slots, keys[Number(row[matchAlias]) - 1] as KeyTexts) : idInRow(slots, row)
      const group = groups.get(id)
      if (group === undefined) groups.set(id, [entry])
      else group.push(entry)
    })
    return { groups, readAt }
  })
}

/** Reads rows by key, even soft-deleted ones and whatever the identity map holds. It drops the entries of those that are gone. */
export function fetchByKey(
  session: Session,
  { root }: Binding,
  keys: ReadonlyMap<Id, KeyTexts>,
  lock?: Lock
): Work<ReadonlyMap<Id, ReadonlyArray<Entry>>> {
  const lookup = { slots: root.key, keys: [...keys.values()] }
  const order =
    lock === undefined ? undefined : root.key.map((slot) => ({ slot, descending: false, nullsFirst: false }))
  return Effect.map(selectGroups(session, root, { lookup, lock, order, withDeleted: true }), ({ groups }) => {
    const space = session.map.space(root)
    for (const id of keys.keys()) {
      const found = groups.get(id)?.length ?? 0
      if (found > 1) throw duplicateKey(root)
      const entry = found === 0 && lock?.ifLocked !== "skip" ? space.entries.get(id) : undefined
      if (entry === undefined) continue
      session.map.evict(entry)
      space.changedAt = session.map.tick()
    }
    return groups
  })
}

/** Rows to read by key, with one statement for each entity. */
export class WantedRows {
  readonly #keys = new Map<Binding, Map<Id, KeyTexts>>()

  add({ root, key }: Binding, id: Id, entity: Instance): void {
    const keys = this.#keys.get(root) ?? new Map<Id, KeyTexts>()
    this.#keys.set(root, keys.set(id, textsIn(key, entity) ?? []))
  }

  /** `found` is told of each row, by the id under which it was asked for. */
  read(session: Session, found?: (root: Binding, id: Id, entry: Entry) => void): Work<void> {
    if (this.#keys.size === 0) return Effect.void
    return Effect.forEach(
      this.#keys,
      ([root, keys]) =>
        Effect.map(fetchByKey(session, root, keys), (groups) => {
          for (const [id, [entry]] of groups) if (entry !== undefined) found?.(root, id, entry)
        }),
      { discard: true }
    )
  }
}

export function duplicateKey({ model }: Binding): unknown {
  const field = model.key.map(({ name }) => name).join(", ")
  return unmappable(
    new Mismatch("one row for a key", "several", "Choose a key that is unique.").at(field, undefined),
    model.name
  )
}
