// A statement that is sent with no transaction cannot be taken back. So it qualifies only if nothing can keep it from a
// part of its rows, nothing is left to check at the commit, and whatever it gives back is sure to fit its fields.

import { isPlainTable } from "../base/catalog.ts"
import { DependencyCycle } from "../base/errors.ts"
import type { LoneWrites } from "../dialect.ts"
import type { Field } from "../entity/fields.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Slot } from "../mapping/slot.ts"
import { isUnknownYet } from "../tracking/insertion.ts"
import { planFlush } from "./plan.ts"
import { tableWriteOf } from "./send-batch.ts"
import { setsOffCascades, type TableWrite } from "./table-write.ts"
import { type Batch, type RowChange, type Write, writesOf } from "./write.ts"

export interface LoneWrite {
  readonly batch: Batch
  readonly write: TableWrite
}

/** Undefined if the changes need a transaction. Unless `isShown`, no one will see what the stored rows have become. */
export function loneWriteOf(
  changes: ReadonlyArray<RowChange>,
  dialect: LoneWrites,
  isShown: boolean
): LoneWrite | undefined {
  const { root } = (changes[0] as RowChange).binding
  const isSimple = ({ binding, after, values, insertion }: RowChange): boolean =>
    binding.root === root &&
    binding.parts.length === 1 &&
    after === undefined &&
    !(insertion?.values ?? values).some(isUnknownYet)
  const { table } = root.parts[0]
  if (!isPlainTable(table) || table.hasDeferredChecks || !changes.every(isSimple)) return undefined
  const plan = planFlush(writesOf(changes, []))
  const batch = plan instanceof DependencyCycle || plan.length > 1 ? undefined : plan[0]
  if (batch === undefined) return undefined
  const whole = tableWriteOf(batch, () => {})
  // A new row's handle outlives the unit.
  const write = isShown || whole.kind === "insert" ? whole : { ...whole, wanted: [] }
  if (setsOffCascades(write) || writesCheckedObject(batch)) return undefined
  const isKnown = write.version !== undefined && changes.every(({ isStale }) => !isStale)
  const fits = write.kind === "delete" || write.part.slots.every((slot) => willFit(write, slot, isKnown, dialect))
  return fits ? { batch, write } : undefined
}

/** An embedded object's own checks see several columns together, as only the database will hold them. */
function writesCheckedObject(batch: Batch): boolean {
  const bindings = new Set<Binding>()
  for (const { change } of batch) bindings.add(change.binding)
  return [...bindings].some((binding) => {
    const slots = checkedSlotsOf(binding)
    const writesOne = ({ kind, change }: Write): boolean =>
      change.binding === binding &&
      (kind === "insert" || slots.some(({ position }) => change.values[position] !== undefined))
    return slots.length > 0 && batch.some(writesOne)
  })
}

const checkedSlots = new WeakMap<Binding, ReadonlyArray<Slot>>()

function checkedSlotsOf(binding: Binding): ReadonlyArray<Slot> {
  const { model, fieldSlots } = binding
  const slots =
    checkedSlots.get(binding) ??
    fieldSlots.filter((_, position) => hasOwnChecks(model.fields[position] as Field)).flat()
  checkedSlots.set(binding, slots)
  return slots
}

function hasOwnChecks(field: Field): boolean {
  if (field.kind === "leaf") return false
  const { ast } = field.schema
  // A class has them on the Struct from which it is made.
  const levels = [ast, ...(ast.encoding ?? []).map(({ to }) => to)]
  return levels.some(({ checks }) => checks !== undefined) || field.fields.some(hasOwnChecks)
}

/** With `isKnown`, the version check proves that the rows still are as they were read. */
function willFit(write: TableWrite, slot: Slot, isKnown: boolean, dialect: LoneWrites): boolean {
  const given = write.columns.find((it) => it.slot.column === slot.column)?.values as Texts | undefined
  const canRead = (text: string | null): boolean => {
    const stored = text === null ? null : dialect.storedText(text, slot.column.type)
    return stored === undefined ? slot.readsAnyText : slot.canRead(stored)
  }
  // The same check has passed when the value was given.
  const isChecked = slot.echo !== undefined && slot.shortcut !== undefined
  if (!isChecked && given?.some((text) => text !== undefined && !canRead(text))) return false
  if (given !== undefined && !given.includes(undefined)) return true
  if (write.kind === "insert" || slot.column.isSystem) return defaultFits(slot)
  if (slot === write.raise?.slot) return nextVersions(write).every(canRead)
  // A generated column follows the others, but an identity stays.
  if (slot.column.computed && slot.column.defaultSamples === null)
    return slot.readsAnyText && !write.part.key.includes(slot)
  return isKnown || write.part.key.includes(slot) || !write.wanted.includes(slot) || slot.readsAnyText
}

type Texts = ReadonlyArray<string | null | undefined>

const fittingDefaults = new WeakMap<Slot, boolean>()

/** Remembered, because a field that refuses a value throws, which is slow. */
function defaultFits(slot: Slot): boolean {
  const fits = fittingDefaults.get(slot) ?? canReadDefault(slot)
  fittingDefaults.set(slot, fits)
  return fits
}

function canReadDefault(slot: Slot): boolean {
  const { hasDefault, defaultSamples } = slot.column
  if (!hasDefault) return slot.leaf.inNullable || slot.canRead(null)
  // One default could make half an object of one that is left out.
  if (slot.leaf.inNullable) return false
  return defaultSamples?.every((text) => slot.canRead(text)) ?? slot.readsAnyText
}

function nextVersions({ raise, version }: TableWrite): ReadonlyArray<string> {
  if (raise?.now !== undefined) return [raise.now]
  return [...new Set(version?.expected)].map((text) =>
    String(/^-?\d+$/.test(text) ? BigInt(text) + 1n : Number(text) + 1)
  )
}
