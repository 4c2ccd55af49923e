import { overriding, withSession } from "../sessions.ts"
import type { Database } from "./database.ts"

/** Runs a statement on the `db` that it belongs on. */
type Send = <A>(statement: (db: Database) => A | PromiseLike<A>) => Promise<A>

type Methods = Record<string, (...given: ReadonlyArray<unknown>) => unknown>

/** A builder prepares its statement on its session, may note its joins on that, and then runs it. */
function routedSession(session: Methods, send: Send): Methods {
  const prepareQuery = (...query: ReadonlyArray<unknown>): Methods => {
    const routed = (method: string) =>
      function (this: object, ...given: ReadonlyArray<unknown>) {
        return send((db) => {
          const prepared = (db._.session as Methods).prepareQuery?.(...query) as Methods
          const { execute: _execute, all: _all, ...notes } = this as Methods
          return Object.assign(prepared, notes)[method]?.(...given)
        })
      }
    return overriding(session.prepareQuery?.(...query) as Methods, { execute: routed("execute"), all: routed("all") })
  }
  const transaction = (...given: Parameters<Database["transaction"]>) => send((db) => db.transaction(...given))
  return overriding(session, { prepareQuery, transaction })
}

/** A `db` whose builders find their connection anew for each statement. */
export const routedDb = (db: Database, send: Send): Database =>
  withSession(db, routedSession(db._.session as Methods, send))
