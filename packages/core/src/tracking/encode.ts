import type { ColumnType } from "../base/catalog.ts"
import { Mismatch, placed, Unfit } from "../base/mismatch.ts"
import { Computation, HostExpression } from "../base/statement.ts"
import type { Row } from "../base/values.ts"
import { Formula } from "../entity/computed.ts"
import { type Field, leafValue, leavesOf } from "../entity/fields.ts"
import { checkField, forEachGiven, invalid, refused } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { isForeignKey } from "../mapping/relation.ts"
import type { Slot } from "../mapping/slot.ts"
import { idIn } from "../mapping/slot.ts"
import { Fragment } from "../sql/fragment.ts"
import { valueAfter } from "./draft.ts"
import { blankValues, Forward, isText, resolved, type Value, type Values } from "./insertion.ts"
import type { Tracker } from "./staging.ts"

/** Validates a field's value and puts the text of each of its columns into `into`. Throws `Mismatch`. */
export function encodeField(
  binding: Binding,
  position: number,
  value: unknown,
  into: Array<Value>,
  tracker: Tracker
): void {
  const field = binding.model.fields[position] as Field
  const slots = binding.fieldSlots[position] as ReadonlyArray<Slot>
  const slot = slots[0] as Slot
  if (slot.column.computed && field.kind === "leaf") {
    throw new Unfit("no value", "one", "The database generates this column.").at(field.name, slot.column.name)
  }
  if (value instanceof Formula || value instanceof Fragment)
    throw new Mismatch(
      "a value",
      "SQL",
      "Only add, insert, update and updateWhere take a value that the database computes."
    )
  if (field.kind === "leaf" && value instanceof Computation) {
    into[slot.position] = value
    return
  }
  if (field.kind === "leaf") {
    into[slot.position] = value instanceof Forward ? referenced(binding, slot, value, tracker) : slot.write(value)
    return
  }
  checkField(field, value)
  const holder = { [field.name]: value }
  checkPresence(field, holder)
  for (const inner of slots) {
    const innerValue = leafValue(holder, inner.leaf)
    const isAbsent = innerValue === undefined || (innerValue === null && inner.leaf.inNullable)
    if (!inner.column.computed) into[inner.position] = isAbsent ? null : inner.write(innerValue)
  }
}

function checkPresence(field: Field, holder: Row): void {
  if (field.kind === "leaf") return
  const isGiven = leafValue(holder, field) !== null
  if (field.nullable && isGiven && leavesOf(field.fields).every((leaf) => (leafValue(holder, leaf) ?? null) === null)) {
    throw new Mismatch("null, or an object with a value", "only nulls, which would read back as null").at(
      field.name,
      undefined
    )
  }
  for (const inner of field.fields) checkPresence(inner, holder)
}

/** The value that the field has now, so that it makes no difference whether its row has been flushed. */
function referenced(binding: Binding, slot: Slot, forward: Forward, { map, staging }: Tracker): Value {
  const { insertion } = forward
  const { entity } = insertion
  if (entity === undefined) {
    if (!insertion.isStagedIn(staging.unit)) throw insertion.unusable()
    // A foreign key must still point at the row if the column that it refers to is patched.
    return isForeignKey(binding, slot) || !isText(resolved(forward)) ? forward : settled(binding, slot, forward)
  }
  const [space, id] = [map.space(insertion.binding), idIn(insertion.binding.key, entity)]
  const { columnId } = forward.slot
  const edited = space.history(id).stamp.revisions[columnId]
  if (edited?.value instanceof HostExpression || map.setByFilter?.has(columnId)) {
    const entry = space.fresh(id)
    if (entry !== undefined)
      return fitted(binding, slot, forward, resolved(valueAfter(space.draft(id), forward.slot, entry.stored)))
    throw new Mismatch(
      "a reference to a known value",
      "one that SQL may have changed",
      "Load the row, and pass the value."
    )
  }
  return fitted(binding, slot, forward, resolved(edited === undefined ? forward : edited.value))
}

/** A forward reference's text once it is known, checked against the column that is to hold it. */
export const settled = (binding: Binding, slot: Slot, given: Value): Value =>
  given instanceof Forward ? fitted(binding, slot, given, resolved(given)) : given

function fitted(binding: Binding, slot: Slot, given: Forward, value: Value): Value {
  try {
    const mismatch = wouldConvert(binding, given.slot.column.type, slot.column.type)
    if (mismatch !== undefined) throw mismatch.at(slot.leaf.name, slot.column.name)
    return typeof value === "string" ? slot.fitted(value) : value
  } catch (error) {
    throw refused(binding.model, error)
  }
}

/** Why one column's text would mean another value in the other, if it would. */
function wouldConvert({ dialect }: Binding, from: ColumnType, to: ColumnType): Mismatch | undefined {
  const remedy = "Load the row, and pass the value."
  if (from.family !== to.family && [from, to].every(({ family }) => /^(date|timestamp)/.test(family))) {
    const reason = "The server would convert it by its own time zone."
    return new Mismatch(`a reference to a ${to.name}`, `one to a ${from.name}`, `${reason} ${remedy}`)
  }
  return dialect.values.spellAlike?.(from, to) === false
    ? new Mismatch("a reference to a column with the same values", "one to a column that stores them otherwise", remedy)
    : undefined
}

/** Runs a host's `$defaultFn` or `$onUpdate`. */
export function hookValue(binding: Binding, slot: Slot, hook: () => unknown): Value {
  const value = hook()
  try {
    return value === undefined || value instanceof HostExpression ? value : slot.writeEncoded(value)
  } catch (error) {
    throw refused(binding.model, placed(error, slot.leaf.name, slot.column.name))
  }
}

/** Adds `timestamps.updated` and the host's `$onUpdate`, for the columns that an update leaves out. */
export function completeUpdate(binding: Binding, given: Values): Values {
  const { model } = binding
  let values: Array<Value> | undefined
  for (const slot of binding.slots) {
    const { leaf, position } = slot
    const hook = leaf.host?.onUpdate
    const isTime = leaf === model.managed.updated
    if ((hook === undefined && !isTime) || given[position] !== undefined || model.isFixed(leaf)) continue
    values ??= [...given]
    values[position] = isTime || hook === undefined ? slot.now() : hookValue(binding, slot, hook)
  }
  return values ?? given
}

/** The fields that were given, and nothing else. */
export function encodeGiven(binding: Binding, given: unknown, tracker: Tracker): Array<Value> {
  const values = blankValues(binding)
  forEachGiven(binding.model, given, (_, position, value) => encodeField(binding, position, value, values, tracker))
  return values
}

/** Adds what a new row needs besides the given fields. */
export function completeNewRow({ scope }: Tracker, binding: Binding, values: Array<Value>): Values {
  const { model, discriminator, tag, version } = binding
  const { created, updated } = model.managed
  // One reading of the clock, so that a row which was never updated has equal timestamps.
  let time: Date | undefined
  scope.fill(binding, values)
  if (discriminator !== undefined) {
    if (tag === undefined || (values[discriminator.position] ?? tag) !== tag) {
      const remedy = "Add the row through the subclass that has its tag."
      const mismatch = new Mismatch(tag === undefined ? "a class with a tag" : "the class's own tag", "another", remedy)
      throw invalid(model, mismatch.at(discriminator.leaf.name, undefined))
    }
    values[discriminator.position] = tag
  }
  for (const slot of binding.slots) {
    if (values[slot.position] !== undefined) continue
    const { leaf, column, cell } = slot
    const hook = leaf.host?.onInsert
    if (leaf === created || leaf === updated || (slot === version && slot.isTimestamp)) {
      time ??= new Date()
      values[slot.position] = slot.now(time)
    } else if (hook !== undefined) values[slot.position] = hookValue(binding, slot, hook)
    else if (slot === version) values[slot.position] = column.hasDefault ? undefined : "1"
    else if (!model.generated.has(leaf.path[0] as string) && !cell.admitsNull && !leaf.inNullable && !column.computed) {
      const remedy = column.hasDefault ? "To use the column's default, list the field in `generated`." : ""
      throw invalid(model, new Mismatch("a value", "none", remedy).at(leaf.name, column.name))
    }
  }
  return values
}
