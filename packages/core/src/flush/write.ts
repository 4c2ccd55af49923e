import { unmappable } from "../base/mismatch.ts"
import { HostExpression } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import type { Instance, Trace } from "../entity/instance.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { type Insertion, resolved, type Values } from "../tracking/insertion.ts"

/** One row's change. A joined subclass needs a write for each table, and a broken cycle one more. */
export interface Change {
  readonly binding: Binding
  /** Undefined for a new row. */
  readonly stored: Instance | undefined
  /** Whether the row may have moved on from `stored`, unseen. */
  readonly isStale: boolean
  readonly insertion: Insertion | undefined
  readonly values: Values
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

/** Whether `write` surely has the key of the one before it, which saves building that key for most rows. */
export function isLike(write: Write, previous: Write): boolean {
  const { kind, change, part, values, raisesVersion } = write
  if (part !== previous.part || kind !== previous.kind || raisesVersion !== previous.raisesVersion) return false
  if (change.binding !== previous.change.binding || change.insertion?.drawn !== previous.change.insertion?.drawn)
    return false
  for (const { position } of part.slots) {
    const value = values[position]
    const other = previous.values[position]
    if (
      value instanceof HostExpression ||
      other instanceof HostExpression ||
      (value === undefined) !== (other === undefined)
    )
      return false
  }
  return true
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

/** The row as it is now stored: from what the database returned, or else what was written, or else `current`. */
export function entityOf(
  { binding, returned = {}, values }: Change,
  current: Instance | undefined,
  trace: Trace | undefined
): Instance {
  const { model, fieldSlots, readers } = binding
  const fields = binding.pickReturned(returned)
  const known = current && binding.pick(current)
  try {
    for (let position = 0; position < fields.length; position++) {
      const slot = (fieldSlots[position] as ReadonlyArray<Slot>)[0] as Slot
      const value = values[slot.position]
      if (fields[position] !== undefined) fields[position] = readers[position]?.(returned)
      else if (value === undefined && known !== undefined) fields[position] = known[position]
      else fields[position] = slot.echo?.(resolved(value) ?? null)
    }
  } catch (error) {
    throw unmappable(error, model.name)
  }
  return binding.make(fields, trace)
}
