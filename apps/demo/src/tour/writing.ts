import * as Effect from "effect/Effect"
import { repository, unitOfWork } from "rowbound"
import { Book, Order } from "../domain/entities.ts"
import { lockingUnit } from "../domain/locking.ts"
import { Orders } from "../domain/orders.ts"
import { money, type Transcript } from "./transcript.ts"

const books = repository(Book)

const stocktake = Effect.gen(function* () {
  const orders = yield* repository(Order).count()
  const shelf = yield* books.getMany([1, 4])
  return `${orders} orders; in stock: ${shelf.map((book) => `${book.stock} of ${book.title}`).join(", ")}`
})

export const placedOrder = Effect.fnUntraced(function* (out: Transcript) {
  const orders = yield* Orders
  out.result(`before: ${yield* out.unprinted(unitOfWork(stocktake))}`)
  const order = yield* lockingUnit(
    orders.place(1, [
      { bookId: 1, quantity: 2 },
      { bookId: 4, quantity: 1 }
    ])
  )
  out.result(`committed order ${order.id}`)
  out.result(`after: ${yield* out.unprinted(unitOfWork(stocktake))}`)
})

export const failedOrder = Effect.fnUntraced(function* (out: Transcript) {
  const orders = yield* Orders
  const outcome = yield* lockingUnit(
    orders.place(2, [
      { bookId: 1, quantity: 1 },
      { bookId: 4, quantity: 50 }
    ])
  ).pipe(
    Effect.map((order) => `committed order ${order.id}`),
    Effect.catchTag("OutOfStock", ({ _tag, bookId, requested, available }) =>
      Effect.succeed(`rolled back by ${_tag}: ${requested} of book ${bookId} requested, ${available} available`)
    )
  )
  out.result(outcome)
  out.result(`after: ${yield* out.unprinted(unitOfWork(stocktake))}`)
})

export const versionConflict = Effect.fnUntraced(function* (out: Transcript) {
  const copy = yield* unitOfWork(books.get(6))
  // Two edits start from the same copy, as from two browser tabs.
  for (const priceCents of [1500, 500]) {
    const outcome = yield* unitOfWork(books.save(copy.with({ priceCents }))).pipe(
      Effect.as("saved"),
      Effect.catchTag("VersionConflict", ({ _tag, entity, key, expectedVersion }) =>
        Effect.succeed(`caught ${_tag}: ${entity} ${key} is no longer at version ${expectedVersion}`)
      )
    )
    out.result(`${money(priceCents)} for ${copy.title}: ${outcome}`)
  }
  const stored = yield* out.unprinted(unitOfWork(books.get(copy.id)))
  out.result(`after: ${money(stored.priceCents)}, at version ${stored.version}`)
})

export const cancelledOrder = Effect.fnUntraced(function* (out: Transcript) {
  const orders = yield* Orders
  yield* lockingUnit(orders.cancel(101))
  out.result(`after: ${yield* out.unprinted(unitOfWork(stocktake))}`)
  const kept = yield* out.unprinted(unitOfWork(repository(Order).count({ withDeleted: true })))
  out.result(`after: ${kept} orders with the cancelled one`)
})
