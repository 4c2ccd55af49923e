import type { LinkRemoval } from "../base/batch.ts"
import type { UniqueInfo } from "../base/catalog.ts"
import { HostExpression } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import type { Instance } from "../entity/instance.ts"
import type { Binding, Part } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import type { Claim, Draft } from "../tracking/draft.ts"
import { settled } from "../tracking/encode.ts"
import type { Insertion, Value, Values } from "../tracking/insertion.ts"
import { Forward, isForward, resolved } from "../tracking/insertion.ts"

/** One row's change through one class. A joined subclass needs a write for each table, and a broken cycle one more. */
export interface RowChange {
  readonly binding: Binding
  /** For a stored row. */
  readonly claim: Claim | undefined
  /** The row as it was read or, with `isStale`, as its copy showed it. Undefined for a new row. */
  readonly stored: Instance | undefined
  readonly isStale: boolean
  readonly isRemoval: boolean
  /** The change to the same row through another class, which goes first. */
  readonly after?: RowChange | undefined
  /** For an update. */
  draft?: Draft | undefined
  /** For a removal, by the staging clock. */
  removedAt?: number | undefined
  readonly insertion: Insertion | undefined
  /** For a new row that is left out if one with its values in these columns exists. */
  readonly unlessExisting?: ReadonlyArray<Slot> | undefined
  /** The partial index on those columns, if only its rows count. */
  readonly partialIndex?: UniqueInfo | undefined
  /** Of two such rows with the same values, the first must win. */
  readonly keepsOrder?: boolean | undefined
  /** Further values that a column must also have, as when both ends of a link supply a tenant. */
  readonly mustEqual?: ReadonlyArray<readonly [Slot, Value]> | undefined
  values: Values
  /** What its writes have returned so far. */
  returned: Row | undefined
}

export const newRow = (binding: Binding, values: Values, insertion: Insertion | undefined): RowChange => ({
  binding,
  claim: undefined,
  stored: undefined,
  isStale: false,
  isRemoval: false,
  insertion,
  values,
  returned: undefined
})

/** One row in one statement. An "unlink" stands for all the rows of a link table that `links` describes. */
export interface Write {
  readonly kind: "insert" | "update" | "delete" | "unlink"
  readonly change: RowChange
  readonly part: Part
  readonly values: Values
  /** False for the helper updates that break a cycle. */
  readonly raisesVersion: boolean
  readonly links?: LinkRemoval | undefined
}

/**
 * `to` must not run before `from`.
 * - needs: `to` points at a row that `from` makes.
 * - releases: `from` stops pointing at a row that `to` takes away.
 * - unique: `from` gives up a value that `to` takes.
 * - guess: the same, under an index whose rule Rowbound cannot evaluate, or a deferred foreign key.
 * - part: two writes of one row, or two that a foreign key's action makes sensitive to their order.
 * - order: `from` was added before `to`. Any constraint comes before that.
 */
export interface Dependency {
  readonly from: Write
  readonly to: Write
  readonly kind: "needs" | "releases" | "unique" | "guess" | "part" | "order"
  /** Setting these to NULL for a moment lifts the dependency. They belong to `to` for "needs", and else to `from`. */
  readonly nullable: ReadonlyArray<Slot>
  /** The database checks it when the statement ends, so one statement may hold both writes. */
  readonly sharable: boolean
  /** The transaction may have deferred it. */
  readonly deferrable?: boolean
}

/** The rows of one statement. */
export type Batch = readonly [Write, ...ReadonlyArray<Write>]

/** Whether the write must not find its row soft-deleted. */
export const needsLiveRow = ({ kind, change: { binding, stored } }: Write): boolean =>
  kind === "update" && stored !== undefined && binding.deleted !== undefined && !binding.isDeleted(stored)

export const isAdded = ({ kind, change }: Write): boolean => kind === "insert" && change.unlessExisting === undefined

/** Whether `write` surely has the key of the one before it, which saves building that key for most rows. */
export function isLike(write: Write, previous: Write): boolean {
  const { kind, change, part, values, raisesVersion } = write
  if (part !== previous.part || kind !== previous.kind || raisesVersion !== previous.raisesVersion) return false
  if (change.binding !== previous.change.binding || change.unlessExisting !== previous.change.unlessExisting)
    return false
  if (kind === "unlink") return false
  if (isAdded(write)) return true
  if (needsLiveRow(write) !== needsLiveRow(previous)) return false
  for (const { position } of part.slots) {
    const value = values[position]
    const other = previous.values[position]
    if (value instanceof HostExpression || other instanceof HostExpression) return false
    const isShapeBound = kind === "insert" || part.table.watchedColumns.length > 0
    if (isShapeBound && (value === undefined) !== (other === undefined)) return false
  }
  return true
}

const numbers = new WeakMap<object, number>()
let count = 0

function numberOf(thing: object | undefined): number {
  if (thing !== undefined && !numbers.has(thing)) numbers.set(thing, ++count)
  return (thing && numbers.get(thing)) ?? 0
}

/** Writes with the same key can share a statement. */
export function batchKey(write: Write): string {
  const { kind, change, part, values, raisesVersion, links } = write
  // One statement keeps them in the order of `add`, whatever their subclass and whichever defaults they want.
  if (isAdded(write) || change.keepsOrder) return `add ${numberOf(change.binding.root)} ${part.table.id}`
  let shape = needsLiveRow(write) ? "live" : ""
  for (const { position, column } of part.slots) {
    const value = values[position]
    if (value instanceof HostExpression) shape += ` ${position}=${value.key}`
    else if (value === undefined && kind === "insert" && (column.hasDefault || part.table.isView))
      shape += ` ${position}`
    // A trigger on the column must not fire for the rows that leave it alone.
    else if (value !== undefined && kind === "update" && part.table.watchedColumns.includes(column.name))
      shape += ` ${position}`
  }
  return `${kind} ${numberOf(change.binding)} ${part.table.id} ${raisesVersion} ${numberOf(links ?? change.unlessExisting)} ${shape}`
}

function withForwardsResolved({ binding, values, insertion }: RowChange): Values {
  const given = insertion?.values ?? values
  if (!given.some(isForward)) return given
  return binding.slots.map((slot) => settled(binding, slot, given[slot.position]))
}

function addWrites(change: RowChange, writes: Array<Write>): void {
  const { binding, insertion } = change
  if (change.isRemoval) {
    for (const part of binding.parts.toReversed())
      writes.push({ kind: "delete", change, part, values: [], raisesVersion: false })
    return
  }
  const values = withForwardsResolved(change)
  change.values = values
  for (const part of binding.parts) {
    const isRoot = part === binding.parts[0]
    if (change.stored === undefined) {
      const own = isRoot ? values : withKeyOf(insertion as Insertion, values)
      writes.push({ kind: "insert", change, part, values: own, raisesVersion: false })
    } else if (
      (isRoot && binding.version !== undefined) ||
      part.slots.some(({ position }) => values[position] !== undefined)
    ) {
      writes.push({ kind: "update", change, part, values, raisesVersion: true })
    }
  }
}

/** A subclass's table takes the key that the root's gives. */
function withKeyOf(insertion: Insertion, given: Values): Values {
  const values = [...given]
  for (const slot of insertion.binding.key) values[slot.position] = resolved(new Forward(insertion, slot))
  return values
}

export function writesOf(changes: ReadonlyArray<RowChange>, unlinks: ReadonlyArray<Write>): ReadonlyArray<Write> {
  const writes = [...unlinks]
  for (const change of changes) addWrites(change, writes)
  return writes
}
