// A row that is read after an insert, a write by filter or the user's own SQL may show that work, and the unit cannot tell which rows
// do. So if the work is rolled back, such a copy is compared with its row before it is believed.

import type { Instance } from "../entity/instance.ts"
import type { Ledger } from "./ledger.ts"
import type { Level } from "./level.ts"
import type { Mark } from "./mark.ts"
import { stampOf } from "./revision.ts"

const readDuring = new WeakMap<Instance, Mark>()

export function noteRead(entity: Instance, { insertedBy }: Ledger, current: Level): void {
  let level: Level | undefined = current
  while (level !== undefined && !level.wroteElsewhere && !level.wroteByFilter) level = level.parent
  const isPending = insertedBy !== undefined && !insertedBy.rolledBack && !insertedBy.isCommitted
  if (level !== undefined || isPending) readDuring.set(entity, current.mark)
}

export const isSuspect = (entity: Instance): boolean => readDuring.get(entity)?.rolledBack ?? false

/** For a copy that was made from `source`. */
export function inherit(copy: Instance, source: Instance): Instance {
  const mark = readDuring.get(source)
  if (mark !== undefined && !mark.rolledBack) readDuring.set(copy, mark)
  return copy
}

/** Whether the entity shows what another unit did in the user's transaction, which may have been rolled back unseen. */
export function isFromJoinedUnit(entity: Instance, current: Level): boolean {
  const { mark } = stampOf(entity)
  return mark !== undefined && mark.unit !== current.mark.unit && mark.isHandedOver
}
