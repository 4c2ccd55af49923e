import * as Effect from "effect/Effect"
import type { Work } from "../base/failure.ts"
import type { Instance } from "../entity/instance.ts"
import { flush } from "../flush/flush.ts"
import type { Binding } from "../mapping/binding.ts"
import type { Session } from "../session/session.ts"
import { completeNewRow, encodeGiven } from "../tracking/encode.ts"
import type { Insertion } from "../tracking/insertion.ts"

/** Stages all of the rows or, if one is refused, none. */
export function add(session: Session, binding: Binding, rows: ReadonlyArray<unknown>): Array<Insertion> {
  session.checkWritable(binding)
  return rows
    .map((row) => completeNewRow(session, binding, encodeGiven(binding, row, session)))
    .map((values) => session.staging.add(binding, values))
}

export function insert(session: Session, binding: Binding, rows: ReadonlyArray<unknown>): Work<Array<Instance>> {
  const added = add(session, binding, rows)
  return Effect.map(flush(session), () => added.map(({ entity }) => entity as Instance))
}
