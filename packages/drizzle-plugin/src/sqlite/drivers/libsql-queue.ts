// Beside a unit's transaction, a write of the application's would meet SQLITE_BUSY, and spoil its connection. So these
// stand in for the client's methods, and wait for the unit.

import { inspectSql, isBusy, patiently, Turns } from "@rowbound/core/sqlite"
import * as Predicate from "effect/Predicate"
import type { Method } from "./replacing.ts"

function isRead(name: string, [first]: ReadonlyArray<unknown>): boolean {
  if (name === "transaction") return first === "deferred" || first === "read"
  const text = Predicate.hasProperty(first, "sql") ? first.sql : first
  return name === "execute" && !inspectSql(String(text)).writes
}

/** Resolves once the application has ended its transaction, in any of the three ways. */
const endOf = (transaction: Record<string, Method>): Promise<void> =>
  new Promise((ended) => {
    for (const name of ["commit", "rollback", "close"]) {
      const end = transaction[name] as Method
      transaction[name] = () => {
        const result = end.call(transaction)
        Promise.resolve(result).then(
          () => ended(),
          () => ended()
        )
        return result
      }
    }
  })

export function queuedMethods(client: object, patience: number): Record<string, Method> {
  /** A transaction keeps its turn until it ends, since the next in the queue would run into it. */
  const inTurn = (name: string, send: () => Promise<unknown>): Promise<unknown> =>
    new Promise((resolve, reject) => {
      const work = async (): Promise<void> => {
        // A script may have been sent in part.
        const result = await patiently(patience, send, {
          repeats: (error) => isBusy(error) && name !== "executeMultiple"
        })
        const ended = name === "transaction" ? endOf(result as Record<string, Method>) : undefined
        resolve(result)
        return ended
      }
      Turns.of(client).take(patience, work).catch(reject)
    })
  const entries = ["execute", "batch", "executeMultiple", "migrate", "transaction"].map((name): [string, Method] => {
    const method = Reflect.get(client, name) as Method
    const queued: Method = (...given) => {
      const send = async (): Promise<unknown> => method.apply(client, [...given])
      if (!isRead(name, given)) return inTurn(name, send)
      // A read goes ahead where the pool has a connection for it.
      return send().catch((error) =>
        error?.code === "TRANSACTION_ACTIVE" ? inTurn(name, send) : Promise.reject(error)
      )
    }
    return [name, queued]
  })
  return Object.fromEntries(entries)
}
