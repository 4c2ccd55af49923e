import type { ForeignKeyInfo } from "../base/catalog.ts"
import type { Id } from "../base/mapped.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Session } from "../session/session.ts"
import type { Draft } from "../tracking/draft.ts"
import { isHeldBy, valueAfter } from "../tracking/draft.ts"
import type { Value } from "../tracking/insertion.ts"
import { idOfValues } from "../tracking/insertion.ts"
import type { Revision } from "../tracking/revision.ts"

/** Undefined unless the class maps all of the columns. */
function slotsFor(
  { parts }: Binding,
  tableId: string,
  columns: ReadonlyArray<string>
): ReadonlyArray<Slot> | undefined {
  const own = parts.find(({ table }) => table.id === tableId)?.slots ?? []
  const slots = columns.flatMap((name) => own.find(({ column }) => column.name === name) ?? [])
  return slots.length === columns.length ? slots : undefined
}

/**
 * The rows that take another's key in this flush. A foreign key that is to point at one keeps its value and must still be
 * written, or the database would delete or move the row along with its old owner.
 */
export class NewOwners {
  readonly #taken = new Map<ForeignKeyInfo, ReadonlySet<Id | undefined>>()

  constructor(
    private readonly session: Session,
    private readonly drafts: ReadonlyArray<Draft>
  ) {}

  arePointedAt({ binding, slot }: Revision, draft: Draft, stored: Instance): boolean {
    return slot.table.foreignKeys.some((key) => {
      const slots = key.columns.includes(slot.column.name) ? slotsFor(binding, slot.table.id, key.columns) : undefined
      const id =
        slots &&
        idOfValues(
          slots,
          slots.map((it) => valueAfter(draft, it, stored))
        )
      return id !== undefined && this.#takenFor(key).has(id)
    })
  }

  #takenFor(key: ForeignKeyInfo): ReadonlySet<Id | undefined> {
    const known = this.#taken.get(key)
    if (known !== undefined) return known
    const ids = new Set<Id | undefined>()
    const note = (binding: Binding, valueIn: (slot: Slot) => Value, isNew: (slot: Slot) => boolean): void => {
      const slots = slotsFor(binding, key.target, key.targetColumns)
      if (slots?.some(isNew)) ids.add(idOfValues(slots, slots.map(valueIn)))
    }
    for (const { binding, values, state } of this.session.staging.insertions)
      note(
        binding,
        ({ position }) => values[position],
        ({ position }) => state === "staged" && values[position] !== undefined
      )
    for (const draft of this.drafts) {
      for (const { binding, basis } of draft.claims) {
        const isChanged = ({ columnId }: Slot): boolean => {
          const assignment = draft.assigned[columnId]
          return assignment?.binding === binding && !isHeldBy(basis, assignment)
        }
        note(binding, (slot) => valueAfter(draft, slot, basis), isChanged)
      }
    }
    this.#taken.set(key, ids)
    return ids
  }
}
