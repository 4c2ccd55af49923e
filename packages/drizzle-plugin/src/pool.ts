import { Predicate } from "effect"
import type { Database } from "./database.ts"

interface PoolClient {
  on(event: "error", listener: () => void): unknown
  readonly release: (destroy: boolean) => void
}

interface Pool {
  on(event: "acquire", listener: (client: PoolClient) => void): unknown
}

type Begin = (body: (transaction: Database) => Promise<void>) => Promise<void>

/** The clients that a pool has handed out in the last few microtasks, with a number that tells their order. */
const handedOut = new WeakMap<Pool, Map<PoolClient, number>>()
const guarded = new WeakSet<PoolClient>()
let checkouts = 0

const ignore = (): void => {}

function watch(pool: Pool): ReadonlyMap<PoolClient, number> {
  const known = handedOut.get(pool)
  if (known !== undefined) return known
  const recent = new Map<PoolClient, number>()
  handedOut.set(pool, recent)
  pool.on("acquire", async (client) => {
    // Without a listener, a connection that the server ends inside a transaction would end the process.
    if (!guarded.has(client)) client.on("error", ignore)
    guarded.add(client)
    const number = ++checkouts
    recent.set(client, number)
    for (let turn = 0; turn < 4; turn++) await undefined
    if (recent.get(client) === number) recent.delete(client)
  })
  return recent
}

/**
 * Before 1.0, Drizzle never gives the client back when BEGIN fails, and a pool of one is then lost. It does not say
 * which client it took, but it reads the transaction's config right after the pool has announced that one.
 */
export function beginOnPool(db: Database): Begin | undefined {
  if (!Predicate.hasProperty(db.$client, "totalCount")) return undefined
  const recent = watch(db.$client as unknown as Pool)
  return async (body) => {
    const before = checkouts
    let release: PoolClient["release"] | null | undefined
    const config = {
      get isolationLevel(): undefined {
        const [only, ...others] = [...recent].filter(([, number]) => number > before)
        if (release === undefined) release = only !== undefined && others.length === 0 ? only[0].release : null
        return undefined
      }
    }
    try {
      await db.transaction((transaction) => {
        release = null
        return body(transaction)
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

export type Queue = <A>(work: () => PromiseLike<A>) => Promise<A>

const queues = new WeakMap<object, Queue>()

/** On a lone node-postgres client, units would otherwise run inside each other's transactions. */
export function queueOnClient({ $client: client }: Database): Queue | undefined {
  if (!Predicate.hasProperty(client, "escapeIdentifier") || Predicate.hasProperty(client, "totalCount"))
    return undefined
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
