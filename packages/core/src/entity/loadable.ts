import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Effectable from "effect/Effectable"

/** The key of the `UnitOfWork` service. A context finds a service by its key alone. */
export const unitKey = "rowbound/UnitOfWork"

interface Loader {
  load(reference: Loadable): Effect.Effect<unknown, unknown>
}

const Loader = Context.Service<Loader>(unitKey)

/** What `uow.load` takes. As an Effect, it loads itself through the current unit. */
export abstract class Loadable extends Effectable.Class<unknown, unknown, Loader> {
  asEffect(): Effect.Effect<unknown, unknown, Loader> {
    return Effect.flatMap(Loader, (uow) => uow.load(this))
  }
}
