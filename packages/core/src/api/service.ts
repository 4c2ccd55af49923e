import { Context, type Effect } from "effect"
import type { TransactionAborted, UnitClosed, ValidationError } from "../base/errors.ts"
import type { Unit } from "./unit-types.ts"

/** A unit of work in the Effect API. */
export interface EffectUnit extends Unit<"effect"> {
  /** Runs the effect after the next real commit, and never after a rollback. Its failure is logged. */
  afterCommit<R>(
    effect: Effect.Effect<unknown, unknown, R>
  ): Effect.Effect<void, UnitClosed | ValidationError | TransactionAborted, R>
}

/** The current unit of work. `unitOfWork` provides it, and the services that share it share its transaction. */
export class UnitOfWork extends Context.Service<UnitOfWork, EffectUnit>()("rowbound/UnitOfWork") {}

/** The database on which `unitOfWork` runs its units. `orm.layer` provides it. */
export class Rowbound extends Context.Service<Rowbound, { readonly "~rowbound": unknown }>()("rowbound/Rowbound") {}
