// What a write does to the columns of a constraint.

import type { Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { givenAt } from "../tracking/change-insertion.ts"
import { assignedAt } from "../tracking/draft.ts"
import { Forward, placeholderOf } from "../tracking/insertion.ts"
import type { Write } from "./write.ts"

export type Columns = ReadonlyArray<string>

export const slotIn = (part: Part, column: string): Slot | undefined =>
  part.slots.find((slot) => slot.column.name === column)

export const touches = ({ kind, part, values }: Write, columns: Columns): boolean =>
  kind !== "update" ||
  part.slots.some((slot) => values[slot.position] !== undefined && columns.includes(slot.column.name))

/** Equal for rows with equal values, and undefined where a value is not known, or is a NULL that equals nothing. */
export function valueIn(
  write: Write,
  columns: Columns,
  side: "before" | "after",
  loosely = false,
  folds = false
): unknown {
  const { change, part, values } = write
  const parts: Array<unknown> = []
  for (const column of columns) {
    const slot = slotIn(part, column) as Slot
    const given = side === "after" ? values[slot.position] : undefined
    const value = given === undefined && change.stored !== undefined ? slot.textIn(change.stored) : given
    const unknown =
      value instanceof Forward
        ? value
        : value === undefined && change.insertion
          ? new Forward(change.insertion, slot)
          : undefined
    if (unknown !== undefined && !loosely) {
      // Not known yet, but the same wherever the same new row's column is meant.
      parts.push(placeholderOf(unknown))
    } else if (typeof value !== "string") {
      if (!loosely || (value !== null && value !== undefined)) return undefined
      parts.push(null)
    } else {
      const isLoose = loosely || folds || slot.column.type.looseEquality
      parts.push(slot.identity(isLoose ? value.trim().toLowerCase() : value))
    }
  }
  return parts.length === 1 ? parts[0] : JSON.stringify(parts)
}

export function nullableIn({ kind, part, values }: Write, columns: Columns): ReadonlyArray<Slot> {
  // The database would pass the NULL on to the rows that follow the column.
  const isFollowed = ({ column }: Slot) => kind !== "insert" && part.table.cascadingColumns.includes(column.name)
  const isFree = (slot: Slot) => (kind !== "update" || values[slot.position] !== undefined) && !isFollowed(slot)
  return part.slots.filter((slot) => columns.includes(slot.column.name) && slot.column.nullable && isFree(slot))
}

/** When the write was asked to give these columns their values, or to remove its row. It is not known for a link. */
export function stagedAt({ change, part }: Write, columns: Columns): number | undefined {
  const slots = part.slots.filter(({ column }) => columns.includes(column.name))
  if (change.insertion !== undefined) return givenAt(change.insertion, slots)
  return change.removedAt ?? (change.draft && assignedAt(change.draft, slots))
}

export function groupBy<Key>(
  writes: Iterable<Write>,
  keyOf: (write: Write) => Key | undefined
): Map<Key, Array<Write>> {
  const groups = new Map<Key, Array<Write>>()
  for (const write of writes) {
    const key = keyOf(write)
    if (key === undefined) continue
    const group = groups.get(key)
    if (group === undefined) groups.set(key, [write])
    else group.push(write)
  }
  return groups
}

export const byPart = (writes: ReadonlyArray<Write>): Iterable<ReadonlyArray<Write>> =>
  groupBy(writes, ({ part }) => part).values()

export const partsOf = (writes: ReadonlyArray<Write>): ReadonlyArray<Part> => [
  ...new Set(writes.map(({ part }) => part))
]

export const mapsAll = (parts: ReadonlyArray<Part>, column: string | undefined): boolean =>
  column !== undefined && parts.every((part) => slotIn(part, column) !== undefined)
