import { NotFound, VersionConflict } from "../base/errors.ts"
import type { Instance } from "../entity/instance.ts"
import { keyOf } from "../entity/instance.ts"
import type { Binding } from "../mapping/binding.ts"
import { versionOf } from "./revision.ts"

export const describeKey = ({ key }: Binding, entity: object): string =>
  key.map((slot) => slot.textIn(entity)).join(", ")

/** A `VersionConflict` has no place for a timestamp. */
export const counterOf = (version: unknown): number | bigint | undefined =>
  typeof version === "number" || typeof version === "bigint" ? version : undefined

export function conflict(binding: Binding, entity: Instance, problem: string, retryable: boolean): VersionConflict {
  const { model } = binding
  return new VersionConflict({
    entity: model.name,
    key: keyOf(model, entity),
    expectedVersion: counterOf(versionOf(binding, entity)),
    retryable,
    message: `${model.name} ${describeKey(binding, entity)} ${problem}`
  })
}

export const staleCopy = (binding: Binding, entity: Instance): VersionConflict =>
  conflict(
    binding,
    entity,
    "was changed or removed since it was read. Read it again and repeat the change, or use `retry`.",
    true
  )

export const rolledBackCopy = (binding: Binding, entity: Instance): VersionConflict =>
  conflict(binding, entity, "comes from work that was rolled back. Read it again and repeat the change.", true)

export const removedRow = (binding: Binding, entity: Instance): VersionConflict =>
  conflict(
    binding,
    entity,
    "has been removed in this unit, so it cannot be changed or linked. To move a row, link it to its new owner first.",
    false
  )

export const deletedRow = (binding: Binding, entity: Instance): VersionConflict =>
  conflict(binding, entity, "is deleted, so it cannot be changed or linked. Restore it first.", false)

export const rivalEdit = (binding: Binding, entity: Instance, field: string): VersionConflict =>
  conflict(
    binding,
    entity,
    `has two copies in this unit that both change ${field}. Make the second change on the entity that the first returned.`,
    false
  )

export const missedWrite = (binding: Binding, entity: Instance, field: string): VersionConflict =>
  conflict(
    binding,
    entity,
    `has another ${field} than this copy shows, through a trigger, a write by filter or another unit. Get the row again before you change that.`,
    true
  )

export const notFound = ({ model }: Binding, key: unknown, described: string): NotFound =>
  new NotFound({ entity: model.name, key, message: `There is no ${model.name} with the key ${described}.` })
