// The tenant that a unit works for. It fails closed: whatever asks about a scoped entity throws unless the unit has a
// value for each of its fields, or is for all tenants.

import { ValidationError } from "../base/errors.ts"
import { Mismatch } from "../base/mismatch.ts"
import type { Predicate, Selection } from "../base/selection.ts"
import { both } from "../base/selection.ts"
import type { Row } from "../base/values.ts"
import { own } from "../entity/fields.ts"
import type { Instance } from "../entity/instance.ts"
import { invalid, refused } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Value } from "./insertion.ts"
import { followed } from "./insertion.ts"

type Terms = ReadonlyArray<{ readonly kind: "eq"; readonly slot: Slot; readonly text: string }>

const noTerms: Terms = []

const outside = ({ leaf, column }: Slot, remedy: string): Mismatch =>
  new Mismatch("the value in the unit's scope", "another", remedy).at(leaf.name, column.name)

export class UnitScope {
  #known: Map<Binding, Terms> | undefined

  constructor(private readonly given: Readonly<Row> | "all" | undefined) {}

  /** Whether some of the entity's rows are out of the unit's reach. */
  limits(binding: Binding): boolean {
    return this.#termsOf(binding).length > 0
  }

  /** The rows that the unit may reach, soft-deleted ones included. */
  filterOf(binding: Binding): Predicate | undefined {
    const parts = this.#termsOf(binding)
    return parts.length === 0 ? undefined : { kind: "and", parts }
  }

  /** The same, without the soft-deleted ones unless they are asked for. */
  visibleIn(binding: Binding, withDeleted = false): Predicate | undefined {
    const { deleted } = binding
    return both(
      this.filterOf(binding),
      withDeleted || deleted === undefined ? undefined : { kind: "null", slot: deleted }
    )
  }

  /** Every read of Rowbound's own passes through here. */
  narrowed(binding: Binding, selection: Selection): Selection {
    const link = selection.lookup?.through?.link as Binding | undefined
    const filter = both(this.visibleIn(binding, selection.withDeleted), link && this.filterOf(link))
    return filter === undefined ? selection : { ...selection, where: both(selection.where, filter) }
  }

  /** Undefined if the entity is in the scope. */
  mismatchIn(binding: Binding, entity: Instance, remedy: string): Mismatch | undefined {
    const other = this.#termsOf(binding).find(({ slot, text }) => !isSame(slot, text, slot.textIn(entity)))
    return other && outside(other.slot, remedy)
  }

  check(binding: Binding, copy: Instance): void {
    const mismatch = this.mismatchIn(binding, copy, "Use a unit with that row's scope.")
    if (mismatch !== undefined) throw invalid(binding.model, mismatch)
  }

  /** Gives a new row the scope's values, and refuses others. */
  fill(binding: Binding, values: Array<Value>): void {
    for (const { slot, text } of this.#termsOf(binding)) {
      const given = values[slot.position]
      if (given !== undefined && !isSame(slot, text, followed(given)))
        throw invalid(binding.model, outside(slot, "Leave the field out."))
      values[slot.position] = text
    }
  }

  #termsOf({ root, model }: Binding): Terms {
    const { given } = this
    if (root.scope.length === 0 || given === "all") return noTerms
    const known = this.#known?.get(root)
    if (known !== undefined) return known
    const terms = root.scope.map((slot) => {
      const { name } = slot.leaf
      const value = own(given, name) ?? undefined
      if (value === undefined) {
        const message = `${model.name} is scoped by ${name}, for which the unit has no value. Give the unit { scope: { ${name} } }, or { scope: "all" } for all tenants.`
        throw new ValidationError({ entity: model.name, field: name, message })
      }
      try {
        return { kind: "eq", slot, text: slot.write(value) as string } as const
      } catch (error) {
        throw refused(model, error)
      }
    })
    this.#known = (this.#known ?? new Map<Binding, Terms>()).set(root, terms)
    return terms
  }
}

const isSame = (slot: Slot, text: string, other: Value): boolean =>
  typeof other === "string" && slot.identity(other) === slot.identity(text)
