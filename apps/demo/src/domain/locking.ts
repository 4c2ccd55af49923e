import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { unitOfWork } from "rowbound"

/** How work that reads a row and then changes it keeps others out meanwhile. */
export interface Locking {
  readonly unit: { readonly isolation?: "serializable" }
  readonly read: { readonly lock?: "update" }
}

export const rowLocks: Locking = { unit: {}, read: { lock: "update" } }

/** SQLite has no row locks. A serializable unit holds its one write lock from the first read. */
export const databaseLock: Locking = { unit: { isolation: "serializable" }, read: {} }

export const Locking = Context.Reference<Locking>("bookshop/Locking", { defaultValue: () => rowLocks })

/** The options of a read whose rows stay as they are until the unit ends. It must run in a `lockingUnit`. */
export const forUpdate = Effect.map(Locking, ({ read }) => read)

export const lockingUnit = <A, E, R>(work: Effect.Effect<A, E, R>) =>
  Effect.flatMap(Locking, ({ unit }) => work.pipe(unitOfWork.with(unit)))
