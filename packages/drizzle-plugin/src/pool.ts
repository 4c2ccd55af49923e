import { Predicate } from "effect"
import type { Database } from "./database.ts"

interface Client {
  on(event: "error", listener: () => void): unknown
  once(event: "drain", listener: () => void): unknown
  query(config: { readonly text: string; readonly query_timeout: number }): Promise<unknown>
  end(): Promise<void>
}

interface PoolClient extends Client {
  readonly release: (destroy: boolean) => void
}

interface Pool {
  on(event: "acquire", listener: (client: PoolClient) => void): unknown
  on(event: "release", listener: (error: unknown, client: PoolClient) => void): unknown
  on(event: "error", listener: () => void): unknown
}

type Begin = (body: (transaction: Database) => Promise<void>) => Promise<void>

/** The client for which the pool's `connect()` is just being resolved. */
interface Checkout {
  client: PoolClient | undefined
}

const checkouts = new WeakMap<Pool, Checkout>()
const guarded = new WeakSet<Pool | Client>()

/**
 * Clients that may still be inside a unit's transaction. When ROLLBACK waits behind a slow statement, `query_timeout`
 * drops it unsent and Drizzle carries on, so that the client's next COMMIT would store the failed unit's writes.
 */
const unfinished = new WeakSet<Client>()

const ignore = (): void => {}

/** Without a listener, a connection that the server ends would end the process. */
function guard(emitter: Pool | Client): void {
  if (!guarded.has(emitter)) emitter.on("error", ignore)
  guarded.add(emitter)
}

/** Drizzle sends COMMIT or ROLLBACK right after the body, so a client that then runs out of work has finished. */
const awaitEnd = (client: Client, body: Promise<void>): Promise<void> =>
  body.finally(() => client.once("drain", () => unfinished.delete(client)))

function watch(pool: Pool): Checkout {
  const known = checkouts.get(pool)
  if (known !== undefined) return known
  const checkout: Checkout = { client: undefined }
  checkouts.set(pool, checkout)
  guard(pool)
  pool.on("acquire", async (client) => {
    guard(client)
    // Microtasks run in order, so each turn comes just before the same turn of the promise that delivers this client.
    for (let turn = 0; turn < 4; turn++) {
      await undefined
      checkout.client = client
    }
    await undefined
    checkout.client = undefined
  })
  // The pool drops a client that is ending.
  pool.on("release", (error, client) => {
    if (unfinished.delete(client) && !error) client.end().catch(ignore)
  })
  return checkout
}

/**
 * Before 1.0, Drizzle never gives the client back when BEGIN fails, and a pool of one is then lost. It does not say
 * which client it took, but it reads the transaction's config right after the pool has delivered that one.
 */
function beginOnPool(db: Database, pool: Pool): Begin {
  const checkout = watch(pool)
  return async (body) => {
    let client: PoolClient | null | undefined
    let release: PoolClient["release"] | undefined
    const config = {
      get isolationLevel(): undefined {
        if (client !== undefined) return undefined
        client = checkout.client ?? null
        release = client?.release
        return undefined
      }
    }
    try {
      await db.transaction((transaction) => {
        release = undefined
        if (!client) return body(transaction)
        unfinished.add(client)
        return awaitEnd(client, body(transaction))
      }, config)
    } catch (error) {
      try {
        release?.(true)
      } catch {
        // This version of Drizzle has released it.
      }
      throw error
    }
  }
}

const longestTimeout = 2 ** 31 - 1

function beginOnClient(db: Database, client: Client): Begin {
  guard(client)
  return async (body) => {
    unfinished.add(client)
    try {
      await db.transaction((transaction) => awaitEnd(client, body(transaction)))
    } catch (error) {
      // The client runs its statements in order, so no one has to wait for this.
      if (unfinished.has(client)) client.query({ text: "rollback", query_timeout: longestTimeout }).catch(ignore)
      throw error
    }
  }
}

const isPool = (client: unknown): client is Pool => Predicate.hasProperty(client, "totalCount")

const isLoneClient = (client: unknown): client is Client =>
  Predicate.hasProperty(client, "escapeIdentifier") && !isPool(client)

/** Drizzle's transaction, made safe on node-postgres. Undefined for another driver. */
export function guardedBegin(db: Database): Begin | undefined {
  const { $client: client } = db
  return isPool(client) ? beginOnPool(db, client) : isLoneClient(client) ? beginOnClient(db, client) : undefined
}

export type Queue = <A>(work: () => PromiseLike<A>) => Promise<A>

const queues = new WeakMap<object, Queue>()

/** On a lone node-postgres client, units would otherwise run inside each other's transactions. */
export function queueOnClient({ $client: client }: Database): Queue | undefined {
  if (!isLoneClient(client)) return undefined
  let last: Promise<unknown> = Promise.resolve()
  const queue: Queue =
    queues.get(client) ??
    ((work) => {
      const result = last.then(work)
      last = result.catch(ignore)
      return result
    })
  queues.set(client, queue)
  return queue
}
