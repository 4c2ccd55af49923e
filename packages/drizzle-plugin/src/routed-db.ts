import { type Database, kindOf } from "./database.ts"

/** Runs a statement on the `db` that it belongs on. */
type Send = <A>(statement: (db: Database) => A | PromiseLike<A>) => Promise<A>

type Methods = Record<string, (...given: ReadonlyArray<unknown>) => unknown>

const overriding = <A extends object>(original: A, overrides: object): A =>
  Object.assign(Object.create(original), overrides)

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

/** A `db` whose builders find their connection anew for each statement. Each takes its session from what made it. */
export function routedDb(db: Database, send: Send): Database {
  const session = routedSession(db._.session as Methods, send)
  const routed = <A extends object>(owner: A, depth: number): A =>
    new Proxy(owner, {
      get(target, name) {
        const value: unknown = Reflect.get(target, name)
        if (kindOf(value).endsWith("Session")) return session
        // The relational builders are in `db.query.someTable`.
        const leadsToBuilder = depth === 0 ? name === "query" || name === "_query" || name === "_" : depth === 1
        return leadsToBuilder && typeof value === "object" && value !== null ? routed(value, depth + 1) : value
      }
    })
  return routed(db, 0)
}

/** Runs a builder on `db`, whichever one it was made on. It asks its session for the statement before `then` returns. */
export function runOn(db: Database, builder: PromiseLike<unknown>): PromiseLike<unknown> {
  const [name, session] = Object.entries(builder).find(([, value]) => kindOf(value).endsWith("Session")) ?? []
  if (name === undefined) return builder
  Reflect.set(builder, name, db._.session)
  try {
    return builder.then((rows) => rows)
  } finally {
    Reflect.set(builder, name, session)
  }
}
