import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Schema from "effect/Schema"
import { repository, Sql } from "rowbound"
import { Book } from "./entities.ts"
import { forUpdate } from "./locking.ts"

export interface Item {
  readonly bookId: number
  readonly quantity: number
}

export class OutOfStock extends Schema.TaggedError<OutOfStock>()("OutOfStock", {
  bookId: Schema.Int,
  requested: Schema.Int,
  available: Schema.Int
}) {}

const books = repository(Book)

const inventory = {
  /** Takes copies off the shelf, and gives each book with its quantity. Items for the same book are added up. */
  take: Effect.fn("Inventory.take")(function* (items: ReadonlyArray<Item>) {
    const bookIds = new Set(items.map((item) => item.bookId))
    // The lock makes concurrent orders take turns, so each sees the stock that the last one left.
    // Rows are locked in key order, so two orders cannot deadlock.
    const locked = yield* books.getMany(bookIds, yield* forUpdate)
    return yield* Effect.forEach(
      locked,
      Effect.fnUntraced(function* (book) {
        const quantity = items.reduce((sum, item) => (item.bookId === book.id ? sum + item.quantity : sum), 0)
        if (quantity > book.stock) {
          return yield* new OutOfStock({ bookId: book.id, requested: quantity, available: book.stock })
        }
        return { book: yield* books.save(book.sell(quantity)), quantity }
      })
    )
  }),

  /** Puts copies back. The database adds them to the stock, so nothing is read. It goes in key order, as `take` does. */
  putBack: Effect.fn("Inventory.putBack")(function* (items: ReadonlyArray<Item>) {
    for (const { bookId, quantity } of [...items].sort((a, b) => a.bookId - b.bookId)) {
      yield* books.updateWhere({ id: bookId }, { stock: Sql.increment(quantity) })
    }
  })
}

export class Inventory extends Context.Service<Inventory, typeof inventory>()("bookshop/Inventory") {
  static readonly layer = Layer.succeed(Inventory, inventory)
}
