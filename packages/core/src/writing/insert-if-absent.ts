import * as Effect from "effect/Effect"
import { checkNames } from "../base/checks.ts"
import { ValidationError } from "../base/errors.ts"
import type { Work } from "../base/failure.ts"
import { catchThrown } from "../base/failure.ts"
import type { Instance } from "../entity/instance.ts"
import { flush, write } from "../flush/flush.ts"
import { newRow } from "../flush/write.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Session } from "../session/session.ts"
import { completeNewRow, encodeGiven } from "../tracking/encode.ts"
import { uniqueTarget } from "./unique-target.ts"

/** Gives the rows that were inserted. With no `on`, a row is left out if it breaks any unique constraint. */
export function insertIfAbsent(
  session: Session,
  binding: Binding,
  rows: ReadonlyArray<unknown>,
  options: { readonly on?: unknown } | undefined
): Work<Array<Instance>> {
  checkNames(options, ["on"])
  session.checkWritable(binding)
  if (binding.parts.length > 1) {
    const entity = binding.model.name
    const message = `${entity} has several tables, and one statement cannot skip a row in all of them. Use upsert.`
    throw new ValidationError({ entity, message })
  }
  const target = options?.on === undefined ? undefined : uniqueTarget(binding, options.on)
  const skipping = { unlessExisting: target?.slots ?? [], partialIndex: target?.partialIndex, keepsOrder: true }
  const changes = rows.map((row) => ({
    ...newRow(binding, completeNewRow(session, binding, encodeGiven(binding, row, session)), undefined),
    ...skipping
  }))
  return Effect.andThen(flush(session), session.atomically(catchThrown(write(session, changes, []))))
}
