// Triggers, cascades and `$onUpdate` change columns without an edit, so no revision tells an older copy that it is one.
// The values that they replaced are kept instead: in the history if the write gave them back, or else in the entry.

import type { TableInfo } from "../base/catalog.ts"
import { sameValue } from "../base/values.ts"
import { leafValue } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { isForeignKey } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"

interface Past {
  readonly value: unknown
  readonly earlier: Past | undefined
}

/** By column id. */
export type Overwritten = { readonly [columnId: string]: Past | undefined }

/** What a row read again after a trigger or cascade showed to have changed. Another unit may have done that too. */
export interface Observed {
  readonly overwritten: Overwritten | undefined
  /** They may have changed more, because no read of the row came just before them. */
  readonly hasGaps: boolean
}

const unobserved: Observed = { overwritten: undefined, hasGaps: true }

/** Adds the values that `before` has in these columns, and `after` does not. */
export function withOverwritten(
  known: Overwritten | undefined,
  slots: ReadonlyArray<Slot>,
  before: Instance,
  after: Instance
): Overwritten | undefined {
  let found = known
  for (const { leaf, columnId } of slots) {
    const value = leafValue(before, leaf)
    if (!sameValue(value, leafValue(after, leaf)))
      found = { ...found, [columnId]: { value, earlier: found?.[columnId] } }
  }
  return found
}

interface Recorded {
  readonly overwritten: Overwritten | undefined
}

/** Whether the column had this value until a trigger or hook replaced it. A copy that shows it is merely older. */
export function wasOverwritten(record: Recorded | undefined, { columnId }: Slot, value: unknown): boolean {
  for (let past = record?.overwritten?.[columnId]; past !== undefined; past = past.earlier)
    if (sameValue(past.value, value)) return true
  return false
}

/** When rows may have changed out of the unit's sight. Times are readings of the identity map's clock, or 0. */
export class SideEffects {
  /** The last flush that set off a trigger or a cascade. */
  flushAt = 0
  /** The last write in the user's own SQL. */
  sqlAt = 0
  /** The tables whose triggers have run. */
  #triggered: Set<TableInfo> | undefined
  #hasCascaded = false

  noteFlush(table: TableInfo, cascades: boolean, at: number): void {
    this.flushAt = at
    this.#hasCascaded ||= cascades
    if (table.hasTriggers) this.#triggered = (this.#triggered ?? new Set<TableInfo>()).add(table)
  }

  /** For a row that was not read before them. Most triggers never leave their own row, and must cause no conflict. */
  seemToReach(binding: Binding, slot: Slot): boolean {
    const names = [slot.table.rootName, slot.column.name].map((name) => name.toLowerCase())
    const namesColumn = ({ triggerWords }: TableInfo): boolean => names.every((name) => triggerWords.has(name))
    return (this.#hasCascaded && isForeignKey(binding, slot)) || [...(this.#triggered ?? [])].some(namesColumn)
  }

  /** For a row that the unit does not hold. */
  get atFirstSight(): Observed | undefined {
    return this.flushAt === 0 ? undefined : unobserved
  }

  /** For a row that was read as `before` at `readAt`, and is now `after`. */
  observed(
    known: Observed | undefined,
    binding: Binding,
    before: Instance,
    readAt: number,
    after: Instance
  ): Observed | undefined {
    if (readAt >= this.flushAt) return known
    if (readAt <= this.sqlAt || before.constructor !== after.constructor)
      return { ...unobserved, ...known, hasGaps: true }
    const slots = binding.slots.filter(
      (slot) => slot !== binding.version && (this.#triggered !== undefined || isForeignKey(binding, slot))
    )
    return { overwritten: withOverwritten(known?.overwritten, slots, before, after), hasGaps: known?.hasGaps ?? false }
  }
}
