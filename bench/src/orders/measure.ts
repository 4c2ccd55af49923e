import { sameData } from "../checks.ts"
import type { Database } from "../database.ts"
import { collectGarbage } from "../garbage.ts"
import type { Link } from "../link/link.ts"
import type { ByName, Load } from "../results.ts"
import { type Pace, shareOf, takeTurns } from "../rounds.ts"
import { median, quantile } from "../statistics.ts"
import { clientCount, type Order, ordersOf, type Shop } from "./order.ts"
import { checksum, reopen } from "./tables.ts"

const clients = Array.from({ length: clientCount }, (_, client) => ordersOf(client, 16))

/** Gives the milliseconds that each order took. */
async function placeInTurn(shop: Shop, orders: ReadonlyArray<Order>): Promise<number[]> {
  const times = []
  for (const order of orders) {
    const started = performance.now()
    await shop.place(order)
    times.push(performance.now() - started)
  }
  return times
}

async function roundTripsOf(shop: Shop, database: Database, link: Link): Promise<number> {
  const orders = ordersOf(0, 5)
  await reopen(database)
  return (await link.roundTripsOf(() => placeInTurn(shop, orders))) / orders.length
}

/** With a link, which the shops are connected through, it also counts round trips in a pass that is not timed. */
export async function measureOrders(
  title: string,
  shops: ReadonlyArray<Shop>,
  database: Database,
  pace: Pace,
  link?: Link
): Promise<ByName<Load>> {
  const entries = shops.map((shop) => ({ shop, rates: [] as number[], times: [] as number[] }))
  const expectSame = sameData()
  collectGarbage("major")
  await takeTurns(title, entries, shareOf(pace, 0.5), async ({ shop, rates, times }, counts) => {
    await reopen(database)
    collectGarbage("minor")
    const started = performance.now()
    const taken = (await Promise.all(clients.map((orders) => placeInTurn(shop, orders)))).flat()
    if (counts) {
      rates.push((taken.length * 1_000) / (performance.now() - started))
      times.push(...taken)
    }
    expectSame(title, shop.name, await database.value(checksum))
  })
  const loads: ByName<Load> = {}
  for (const { shop, rates, times } of entries) {
    const roundTrips = link && (await roundTripsOf(shop, database, link))
    loads[shop.name] = { perSecond: median(rates), p99: quantile(times, 0.99), roundTrips }
  }
  return loads
}
