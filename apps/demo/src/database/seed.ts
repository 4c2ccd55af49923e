import * as Arr from "effect/Array"
import * as Effect from "effect/Effect"
import { UnitOfWork } from "rowbound"
import { Author, Book, Customer, Order, OrderLine } from "../domain/entities.ts"

const shelves = {
  "Jane Austen": ["Emma", "Persuasion", "Pride and Prejudice"],
  "Mary Shelley": ["Frankenstein", "The Last Man"],
  "Herman Melville": ["Moby-Dick", "Typee"],
  "Charles Dickens": ["Bleak House", "Great Expectations", "Hard Times"],
  "George Eliot": ["Middlemarch", "Silas Marner"]
}

/** Twelve books, and a hundred customers with one past order each. */
export const seed = Effect.gen(function* () {
  const uow = yield* UnitOfWork
  const titles = []
  for (const [name, shelf] of Object.entries(shelves)) {
    const author = yield* uow.add(Author, { name })
    titles.push(...shelf.map((title) => ({ title, authorId: author.ref("id") })))
  }
  const books = yield* uow.insertMany(
    Book,
    titles.map((book, index) => ({ ...book, priceCents: 900 + 50 * index, stock: 5 }))
  )

  // Nothing below is sent until the commit, which writes one statement for each table.
  for (const number of Arr.range(1, 100)) {
    const book = Arr.getUnsafe(books, number % books.length)
    const customer = yield* uow.add(Customer, { name: `Customer ${number}` })
    const order = yield* uow.add(Order, { customerId: customer.ref("id") })
    yield* uow.add(OrderLine, {
      orderId: order.ref("id"),
      bookId: book.id,
      quantity: 1 + (number % 3),
      priceCents: book.priceCents
    })
  }
})
