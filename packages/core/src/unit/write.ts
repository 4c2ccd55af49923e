import type { Instance } from "../entity/instance.ts"
import type { Row } from "../entity/values.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { HostExpression } from "../store.ts"
import type { Insertion, Values } from "./pending.ts"

/** One row's change. A joined subclass needs a write for each table, and a broken cycle one more. */
export interface Change {
  readonly binding: Binding
  /** Undefined for a new row. */
  readonly stored: Instance | undefined
  readonly insertion: Insertion | undefined
  /** What its writes have returned so far. */
  returned: Row | undefined
}

/** One row in one statement. */
export interface Write {
  readonly kind: "insert" | "update" | "delete"
  readonly change: Change
  readonly part: Part
  readonly values: Values
  /** False for the helper updates that break a cycle. */
  readonly raisesVersion: boolean
}

/**
 * `to` must not run before `from`.
 * - needs: `to` points at a row that `from` makes.
 * - releases: `from` stops pointing at a row that `to` takes away.
 * - unique: `from` gives up a value that `to` takes.
 * - guess: the same, under an index whose rule Rowbound cannot evaluate, or a deferred foreign key.
 * - part: two tables of one row.
 */
export interface Dependency {
  readonly from: Write
  readonly to: Write
  readonly kind: "needs" | "releases" | "unique" | "guess" | "part"
  /** Setting these to NULL for a moment lifts the dependency. They belong to `to` for "needs", and else to `from`. */
  readonly nullable: ReadonlyArray<Slot>
  /** The database checks it when the statement ends, so one statement may hold both writes. */
  readonly sharable: boolean
}

/** Writes with the same key can share a statement. */
export function batchKey({ kind, change, part, values, raisesVersion }: Write): string {
  let shape = change.insertion?.drawn && kind === "insert" ? "drawn" : ""
  for (const { position, column } of kind === "delete" ? [] : part.slots) {
    const value = values[position]
    // A list of values cannot ask for a default. The catalog does not show the defaults behind a view.
    const wantsDefault = value === undefined && kind === "insert" && (column.hasDefault || part.table.isView)
    if (wantsDefault) shape += ` ${position}`
    else if (value instanceof HostExpression) shape += ` ${position}=${value.key}`
  }
  return `${kind} ${change.binding.model.id} ${part.table.id} ${raisesVersion} ${shape}`
}
