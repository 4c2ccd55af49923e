// A builder sends its statement through the session of whatever made it. These put another session in that place.

import { kindOf } from "./database.ts"

export const overriding = <A extends object>(original: A, overrides: object): A =>
  Object.assign(Object.create(original), overrides)

/** The same `db`, whose builders get this session. */
export function withSession<Db extends object>(db: Db, session: object): Db {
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

/** Runs a builder on a session, whichever one it was made on. It asks that for the statement before `then` returns. */
export function runOn(target: object, builder: PromiseLike<unknown>): PromiseLike<unknown> {
  const [name, session] = Object.entries(builder).find(([, value]) => kindOf(value).endsWith("Session")) ?? []
  if (name === undefined) return builder
  Reflect.set(builder, name, target)
  try {
    return builder.then((rows) => rows)
  } finally {
    Reflect.set(builder, name, session)
  }
}
