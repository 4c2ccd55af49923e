import type { Binding } from "../mapping/binding.ts"
import { orphanKeysOf, ownSlotsOf } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Departure, Value, Values } from "./insertion.ts"

/** A change to one row. */
export interface Request {
  /**
   * A "link" sets or clears a foreign key. An "orphan" leaves its owner, and goes unless it finds another. An "upsert"
   * overwrites a row that was just read, and never makes it an orphan. A "touch" moves the version on.
   */
  readonly kind: "save" | "update" | "touch" | "remove" | "link" | "orphan" | "upsert"
  /** A removal really deletes a row that would be soft-deleted. */
  readonly purges?: boolean
  /** An upsert brings a soft-deleted row back. */
  readonly restores?: boolean
  /** An entity, or an added row. */
  readonly subject: unknown
  readonly patch?: unknown
  /** By which the row joins an owner, or leaves one as an orphan. */
  readonly foreignKey?: ReadonlyArray<Slot>
  /** The version that a client saw, which the row must still have. */
  readonly version?: unknown
}

export const givesCopy = ({ kind }: Request): boolean => kind === "save" || kind === "update" || kind === "touch"

/** False where `departuresAfter` would change nothing, as for most rows. */
export const mayDepart = (binding: Binding, { kind }: Request, departures: ReadonlyArray<Departure>): boolean =>
  kind === "orphan" || departures.length > 0 || orphanKeysOf(binding).length > 0

/**
 * A row's departures once the request has given it `values`. `valueBefore` is a column's staged value until now, or
 * undefined if it has the stored one.
 */
export function departuresAfter(
  binding: Binding,
  { kind, foreignKey = [] }: Request,
  values: Values,
  departures: ReadonlyArray<Departure>,
  valueBefore: (slot: Slot) => Value
): ReadonlyArray<Departure> {
  if (kind === "orphan") return [...departures, { binding, slots: foreignKey, ifStored: [] }]
  const keys = kind === "upsert" ? [] : orphanKeysOf(binding)
  if (keys.length === 0 && departures.length === 0) return departures
  const isFilled = (slot: Slot): boolean => (values[binding.slotLike(slot)?.position ?? -1] ?? null) !== null
  const covers = (all: ReadonlyArray<Slot>, some: ReadonlyArray<Slot>): boolean =>
    some.every(({ columnId }) => all.some((slot) => slot.columnId === columnId))
  // A link through another relation may share a column with this one, such as a tenant.
  const isTakenBack = (slots: ReadonlyArray<Slot>): boolean =>
    foreignKey.length === 0 ? slots.some(isFilled) : covers(foreignKey, slots) || covers(slots, foreignKey)
  const started = keys.flatMap((key) => {
    const slots = key.filter(({ position }) => values[position] === null)
    if (slots.length === 0 || key.some((slot) => valueBefore(slot) === null)) return []
    return { binding, slots, ifStored: key.filter((slot) => valueBefore(slot) === undefined) }
  })
  return [...departures.filter(({ slots }) => !isTakenBack(ownSlotsOf(slots))), ...started]
}
