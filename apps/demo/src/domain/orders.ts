import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { expand, repository } from "rowbound"
import { Customer, Order, OrderLine } from "./entities.ts"
import { Inventory, type Item } from "./inventory.ts"
import { forUpdate } from "./locking.ts"

const customers = repository(Customer)
const orders = repository(Order)
const orderLines = repository(OrderLine)

const make = Effect.gen(function* () {
  const inventory = yield* Inventory

  // `place` and `cancel` lock what they read, so their callers give them a `lockingUnit`.
  return {
    /** `Inventory` works in the caller's unit too, so the order and the stock change together or not at all. */
    place: Effect.fn("Orders.place")(function* (customerId: number, items: ReadonlyArray<Item>) {
      const customer = yield* customers.get(customerId)
      const order = yield* orders.insert({ customerId: customer.id })
      for (const { book, quantity } of yield* inventory.take(items)) {
        yield* orderLines.add({ orderId: order.id, bookId: book.id, quantity, priceCents: book.priceCents })
      }
      return order
    }),

    /** The order and its lines stay in their tables, but reads no longer find it. */
    cancel: Effect.fn("Orders.cancel")(function* (id: number) {
      // Of two cancellations, the one that waits for the lock finds no order, so the copies go back once.
      const order = yield* orders.get(id, yield* forUpdate)
      yield* inventory.putBack(yield* order.lines)
      yield* orders.remove(order)
    }),

    receipt: Effect.fn("Orders.receipt")(function* (id: number) {
      const order = yield* expand(yield* orders.get(id), { customer: true, lines: { book: { author: true } } })
      return { ...order, totalCents: order.lines.reduce((sum, line) => sum + line.quantity * line.priceCents, 0) }
    })
  }
})

export class Orders extends Context.Service<Orders, Effect.Success<typeof make>>()("bookshop/Orders") {
  static readonly layer = Layer.effect(Orders, make)
}
