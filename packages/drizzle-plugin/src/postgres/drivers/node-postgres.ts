// node-postgres, and Neon's serverless driver, which is built on it.

import * as Predicate from "effect/Predicate"
import type { Database } from "../database.ts"
import { Link } from "./link.ts"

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
  readonly idleCount: number
  readonly waitingCount: number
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

/** The last piece of work on each lone client. */
const turns = new WeakMap<Client, Promise<unknown>>()

class NodePostgresLink extends Link {
  constructor(
    db: Database,
    private readonly begin: Begin,
    private readonly loneClient?: Client
  ) {
    super(db)
  }

  override async transaction(body: (link: Link) => Promise<void>): Promise<void> {
    await this.send(() => this.begin((transaction) => body(new Link(transaction))))
  }

  override hasFreeConnection(openTransactions: number): boolean {
    const pool = this.db.$client
    return isPool(pool) ? pool.idleCount > pool.waitingCount : openTransactions === 0
  }

  /** On a lone client, units would otherwise run inside each other's transactions. */
  override send<A>(work: () => PromiseLike<A>): PromiseLike<A> {
    const { loneClient } = this
    if (loneClient === undefined) return work()
    const result = (turns.get(loneClient) ?? Promise.resolve()).then(work)
    turns.set(loneClient, result.catch(ignore))
    return result
  }
}

/** Undefined for another driver, and for a transaction, which needs none of this. */
export function nodePostgresLink(db: Database): Link | undefined {
  const { $client: client } = db
  if (isPool(client)) return new NodePostgresLink(db, beginOnPool(db, client))
  return isLoneClient(client) ? new NodePostgresLink(db, beginOnClient(db, client), client) : undefined
}
