import { once } from "node:events"
import { Worker } from "node:worker_threads"
import pg from "pg"
import type { Latency } from "../results.ts"
import { median } from "../statistics.ts"
import type { ProxyData } from "./proxy.ts"

/** A way to the server on which a round trip takes 1 ms longer. */
export interface Link {
  readonly url: string
  readonly latency: Latency
  roundTripsOf(work: () => Promise<unknown>): Promise<number>
  stop(): Promise<unknown>
}

const addedMilliseconds = 1

async function selectOne(url: string): Promise<number> {
  const client = new pg.Client(url)
  await client.connect()
  const samples: number[] = []
  for (let count = 0; count < 400; count++) {
    const started = performance.now()
    await client.query("select 1")
    samples.push(performance.now() - started)
  }
  await client.end()
  return median(samples)
}

export async function startLink(serverUrl: string): Promise<Link> {
  const address = new URL(serverUrl)
  const shared: ProxyData = {
    serverPort: Number(address.port),
    holdNanoseconds: new BigInt64Array(new SharedArrayBuffer(8)),
    roundTrips: new Int32Array(new SharedArrayBuffer(4))
  }
  const proxy = new Worker(new URL("proxy.ts", import.meta.url), { workerData: shared })
  address.port = String((await once(proxy, "message"))[0])

  // Forwarding and waking threads take time too, so the hold is shortened by as much.
  const direct = await selectOne(serverUrl)
  let [hold, delayed] = [addedMilliseconds, 0]
  for (let step = 0; step < 4; step++) {
    if (step > 0) hold = Math.max(0, hold - (delayed - direct - addedMilliseconds))
    Atomics.store(shared.holdNanoseconds, 0, BigInt(Math.round(hold * 1e6)))
    delayed = await selectOne(address.href)
  }

  return {
    url: address.href,
    latency: { direct, delayed },
    async roundTripsOf(work) {
      Atomics.store(shared.roundTrips, 0, 0)
      await work()
      return Atomics.load(shared.roundTrips, 0)
    },
    stop: () => proxy.terminate()
  }
}
