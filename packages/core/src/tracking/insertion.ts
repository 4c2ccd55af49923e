import { ValidationError } from "../base/errors.ts"
import type { HostExpression } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import { invalid, unknownField } from "../entity/instance.ts"
import { Loadable } from "../entity/loadable.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Staging } from "./staging.ts"

/** What is to be written to one column: its text, SQL NULL, or something that has no text yet. Undefined writes nothing. */
export type Value = string | null | Forward | HostExpression | undefined

/** By leaf position. */
export type Values = ReadonlyArray<Value>

let insertions = 0

/** A row that `add` staged. */
export class Insertion extends Loadable {
  readonly number = ++insertions
  state: "staged" | "written" | "cancelled" = "staged"
  /** What the database has returned for it so far, during its flush. */
  returned: Row | undefined = undefined
  /** Its key was drawn ahead of the insert. */
  drawn = false
  written: { readonly entity: Instance; readonly mark: { readonly rolledBack: boolean } } | undefined = undefined

  constructor(
    readonly binding: Binding,
    public values: Values,
    public staging: Staging | undefined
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

  /** For a handle that can give no row, now or later. */
  unusable(): ValidationError {
    const entity = this.binding.model.name
    const reason = this.state === "staged" ? "belongs to another unit" : "was removed or rolled back"
    return new ValidationError({
      entity,
      message: `The added ${entity} ${reason}, so nothing can refer to it. Add it again.`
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

/** Follows forward references as far as their values are known. */
export function resolved(value: Value): Value {
  if (!(value instanceof Forward)) return value
  const seen = new Set<Insertion>()
  for (let at = value; ; ) {
    const { insertion, slot } = at
    const { entity, returned } = insertion
    if (entity !== undefined) return slot.textIn(entity)
    if (insertion.state !== "staged") throw insertion.unusable()
    if (returned !== undefined && slot.alias in returned) return slot.rawText(returned[slot.alias])
    const next = insertion.values[slot.position]
    if (typeof next === "string" || next === null) return next
    if (!(next instanceof Forward) || seen.has(insertion)) return at
    seen.add(insertion)
    at = next
  }
}

export function isSameValue(a: Value, b: Value): boolean {
  const [first, second] = [resolved(a), resolved(b)]
  if (!(first instanceof Forward && second instanceof Forward)) return first === second
  return first.insertion === second.insertion && first.slot === second.slot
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
