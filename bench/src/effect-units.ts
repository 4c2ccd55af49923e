import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { type EffectUnit, type Rowbound, UnitOfWork, unitOfWork } from "rowbound"

type RunUnit = <A, E>(body: (uow: EffectUnit) => Effect.Effect<A, E, UnitOfWork>) => Promise<A>

/** Runs each unit on one long-lived runtime, as a server does. */
export function effectUnits(layer: Layer.Layer<Rowbound>): RunUnit {
  const runtime = ManagedRuntime.make(layer)
  return (body) => runtime.runPromise(unitOfWork(Effect.flatMap(UnitOfWork, body)))
}
