import * as Schema from "effect/Schema"
import * as Struct from "effect/Struct"
import { schemasOf } from "rowbound"
import { Author, Book, Customer, Id, Order, OrderLine } from "../domain/entities.ts"

const book = schemasOf(Book)

export const BookBody = book.row.annotate({ identifier: "Book" })

export const NewBook = book.insert

export const BookChanges = book.patch.mapFields(Struct.omit(["authorId"]))

export const NewPrice = book.row.mapFields(Struct.pick(["priceCents"]))

export const Repriced = Schema.Struct({ changed: Schema.Int })

const BookWithAuthor = Schema.Struct({ ...Book.fields, author: schemasOf(Author).row })

export const BookPage = Schema.Struct({
  items: Schema.Array(BookWithAuthor),
  next: Schema.NullOr(Schema.String),
  previous: Schema.NullOr(Schema.String)
})

export const AuthorWithBooks = Schema.Struct({ ...Author.fields, books: Schema.Array(BookBody) })

const Item = Schema.Struct({ bookId: Id, quantity: Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: 1000 })) })

export const NewOrder = Schema.Struct({
  customerId: Id,
  items: Schema.Array(Item).check(Schema.isMinLength(1), Schema.isMaxLength(100))
})

export const Receipt = Schema.Struct({
  ...Struct.omit(Order.fields, ["cancelledAt"]),
  customer: schemasOf(Customer).row,
  lines: Schema.Array(Schema.Struct({ ...OrderLine.fields, book: BookWithAuthor })),
  totalCents: Schema.Int
})
