// Plans the writes by the constraints that the tables have now, and sends them. If a statement shows that a migration has
// changed those constraints, the rest is planned again.

import * as Effect from "effect/Effect"
import type { TableInfo } from "../base/catalog.ts"
import { DependencyCycle, ForeignKeyViolation } from "../base/errors.ts"
import type { Failure, Work } from "../base/failure.ts"
import { catchThrown } from "../base/failure.ts"
import { changedMeanwhile } from "../base/outdated.ts"
import type { Row } from "../base/values.ts"
import type { Part } from "../mapping/binding.ts"
import type { Session } from "../session/session.ts"
import { drawForCycles, drawForTrees } from "./draw-defaults.ts"
import { planFlush } from "./plan.ts"
import { sendBatch } from "./send-batch.ts"
import type { Batch, RowChange, Write } from "./write.ts"
import { writesOf } from "./write.ts"

type Plan = ReadonlyArray<Batch>

export const sendInOrder = Effect.fnUntraced(function* (
  session: Session,
  changes: ReadonlyArray<RowChange>,
  unlinks: ReadonlyArray<Write>,
  onSent: (batch: Batch, rows: ReadonlyArray<Row>) => void
): Generator<Work<unknown>, void> {
  const insertions = changes.map(({ insertion }) => insertion).filter((it) => it !== undefined)
  if (insertions.length > 0) yield* drawForTrees(session, insertions)
  if (session.tables.wasExchanged) yield* session.bindAll([])
  const { catalog } = session
  const planned = (assumesDeferred = false) => planNow(session, writesOf(changes, unlinks), assumesDeferred)
  let plan = planned()
  if (plan instanceof DependencyCycle && (yield* drawForCycles(session, insertions))) plan = planned()
  // Only the database knows whether the transaction has deferred its constraints, and it says so by refusing.
  const cycle = plan instanceof DependencyCycle ? plan : undefined
  if (cycle !== undefined) plan = planned(true)
  if (plan instanceof DependencyCycle) throw plan

  const batches = plan
  for (const [index, batch] of batches.entries()) {
    let outdated: Failure | undefined
    const checkPlan = (): void => {
      const isAlike = ([write]: Batch) => rulesOf(tableIn(catalog, write)) === rulesOf(tableIn(session.catalog, write))
      if (batches.slice(index).every(isAlike)) return
      outdated = changedMeanwhile(batch[0].change.binding.model.name)
      throw outdated
    }
    const sent = catchThrown(Effect.suspend(() => sendBatch(session, batch, checkPlan)))
    const rows = yield* Effect.catch(sent, (failure) =>
      failure === outdated ? Effect.undefined : Effect.fail(cycle && isUndeferred(batch, failure) ? cycle : failure)
    )
    if (rows !== undefined) {
      onSent(batch, rows)
      continue
    }
    const left = new Set(batches.slice(index).flatMap((writes) => writes.map(({ change }) => change)))
    if (batches.slice(0, index).some((writes) => writes.some(({ change }) => left.has(change)))) throw outdated
    const isLeft = (change: RowChange): boolean => left.has(change)
    return yield* sendInOrder(
      session,
      changes.filter(isLeft),
      unlinks.filter(({ change }) => isLeft(change)),
      onSent
    )
  }
})

function tableIn(catalog: Session["catalog"], { change: { binding }, part }: Write): TableInfo {
  return catalog.known(binding.model)?.parts[binding.parts.indexOf(part)]?.table ?? part.table
}

const rulesOf = ({ foreignKeys, uniques, cascadeDepth, cascadingColumns }: TableInfo): string =>
  JSON.stringify([foreignKeys, uniques, cascadeDepth, cascadingColumns])

/** A write keeps the table that it was staged for, so after a migration the planner is shown the present one. */
function planNow(session: Session, writes: ReadonlyArray<Write>, assumesDeferred: boolean): Plan | DependencyCycle {
  if (!session.tables.wasExchanged) return planFlush(writes, assumesDeferred)
  const counterparts = new Map<Part, Part>()
  for (const write of writes) {
    if (counterparts.has(write.part)) continue
    const present = { ...write.part, table: tableIn(session.catalog, write) }
    counterparts.set(write.part, present).set(present, write.part)
  }
  const swapped = (write: Write): Write => ({ ...write, part: counterparts.get(write.part) as Part })
  const plan = planFlush(writes.map(swapped), assumesDeferred)
  return plan instanceof DependencyCycle ? plan : plan.map((batch) => batch.map(swapped) as unknown as Batch)
}

const isUndeferred = ([{ part }]: Batch, failure: Failure): boolean =>
  failure instanceof ForeignKeyViolation &&
  (part.table.foreignKeys.find(({ name }) => name === failure.constraint)?.deferrable ?? true)
