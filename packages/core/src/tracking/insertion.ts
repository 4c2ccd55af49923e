import { ValidationError } from "../base/errors.ts"
import type { Id, KeyTexts } from "../base/mapped.ts"
import { HostExpression } from "../base/statement.ts"
import { blanks, type Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import { invalid, unknownField } from "../entity/instance.ts"
import { Loadable } from "../entity/loadable.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Mark } from "./mark.ts"

/** What is to be written to one column: its text, SQL NULL, or something that has no text yet. Undefined writes nothing. */
export type Value = string | null | Forward | HostExpression | undefined

/** By leaf position. */
export type Values = ReadonlyArray<Value>

export const noValues: Values = []

/** Room for each of the entity's columns. */
export const blankValues = ({ slots }: Binding): Array<Value> => blanks(slots.length)

/** A row's leaving of an owner that removes its orphans. Giving one of `slots` a value takes it back. */
export interface Departure {
  readonly binding: Binding
  readonly slots: ReadonlyArray<Slot>
  /** It left only if the stored row has a value in each of these: to be null and stay null is no leaving. */
  readonly ifStored: ReadonlyArray<Slot>
}

export const noDepartures: ReadonlyArray<Departure> = []

/** A row that `add` staged. Times are readings of the staging clock. */
export class Insertion extends Loadable {
  state: "staged" | "written" | "cancelled" = "staged"
  /** When a column was patched, by leaf position. */
  patchedAt: ReadonlyArray<number | undefined> | undefined = undefined
  departures = noDepartures
  /** What the database has returned for it so far, during its flush. */
  returned: Row | undefined = undefined
  /** A default was drawn ahead of the insert. */
  drawn = false
  written: { readonly entity: Instance; readonly mark: Mark } | undefined = undefined

  constructor(
    readonly binding: Binding,
    public values: Values,
    readonly addedAt: number,
    /** As in `Mark`. */
    readonly unit: object
  ) {
    super()
  }

  get entity(): Instance | undefined {
    return this.written?.mark.rolledBack === false ? this.written.entity : undefined
  }

  ref(name: string): Forward {
    const { model, slots } = this.binding
    const slot = slots.find(({ leaf }) => leaf.name === name)
    if (slot === undefined) throw invalid(model, unknownField(model.positions.keys()).at(name, undefined))
    return new Forward(this, slot)
  }

  isStagedIn(unit: object): boolean {
    return this.state === "staged" && this.unit === unit
  }

  /** For a handle that can give no row, now or later. */
  unusable(): ValidationError {
    const entity = this.binding.model.name
    return new ValidationError({
      entity,
      message: `The added ${entity} was removed or rolled back, or belongs to another unit, so nothing can refer to it. Add it again.`
    })
  }
}

/** A field of a row that has not been inserted yet. */
export class Forward {
  constructor(
    readonly insertion: Insertion,
    readonly slot: Slot
  ) {}
}

export const isForward = (value: unknown): value is Forward => value instanceof Forward

/** For a value in a patch, which no entity can show until the flush. */
export const isUnknownYet = (value: unknown): value is Forward | HostExpression =>
  value instanceof Forward || value instanceof HostExpression

function follow(value: Forward, refusesRemoved: boolean): Value {
  let seen: Set<Insertion> | undefined
  for (let at = value; ; ) {
    const { insertion, slot } = at
    const { entity, returned } = insertion
    if (entity !== undefined) return slot.textIn(entity)
    if (refusesRemoved && insertion.state !== "staged") throw insertion.unusable()
    if (returned !== undefined && slot.alias in returned) return slot.rawText(returned[slot.alias])
    const next = insertion.values[slot.position]
    if (isText(next)) return next
    if (!(next instanceof Forward) || seen?.has(insertion)) return at
    seen = (seen ?? new Set()).add(insertion)
    at = next
  }
}

/** SQL NULL counts. */
export const isText = (value: Value): value is string | null => typeof value === "string" || value === null

/** Follows a forward reference as far as its value is known. */
export const followed = (value: Value): Value => (value instanceof Forward ? follow(value, false) : value)

/** The same for a value that is to be written, which must not come from a removed row. */
export const resolved = (value: Value): Value => (value instanceof Forward ? follow(value, true) : value)

export function isSameValue(slot: Slot, a: Value, b: Value): boolean {
  const [first, second] = [followed(a), followed(b)]
  if (isText(first) && isText(second)) return slot.isSame(first, second)
  if (!(first instanceof Forward && second instanceof Forward)) return false
  return first.insertion === second.insertion && first.slot === second.slot
}

/** Undefined unless every value is known and not NULL. */
export function knownTexts(values: Values): KeyTexts | undefined {
  const texts = values.map(followed)
  return texts.every((text) => typeof text === "string") ? texts : undefined
}

export const valuesAt = (slots: ReadonlyArray<Slot>, values: Values): Values =>
  slots.map(({ position }) => values[position])

/** Stands for a value that only the database will know. No text holds a NUL. */
export const placeholderOf = ({ insertion, slot }: Forward): string => `\0${insertion.addedAt} ${slot.position}`

/** Equal for two keys that will be equal, even if a new row has yet to supply them. Undefined if a part is NULL. */
export function idOfValues(slots: ReadonlyArray<Slot>, values: Values): Id | undefined {
  const parts: Array<Id> = []
  for (const [index, slot] of slots.entries()) {
    const value = followed(values[index])
    if (typeof value === "string") parts.push(slot.identity(value))
    else if (value instanceof Forward) parts.push(placeholderOf(value))
    else return undefined
  }
  return parts.length === 1 ? parts[0] : JSON.stringify(parts)
}

/** A stored row by its key, for an update whose result is not known until the flush. */
export class KeyReference extends Loadable {
  constructor(
    readonly binding: Binding,
    readonly entity: Instance
  ) {
    super()
  }
}
