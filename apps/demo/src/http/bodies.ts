import { Schema } from "effect"
import { Author, Book, Customer, Id, Order, OrderLine } from "../domain/entities.ts"

const { authorId, title, priceCents, stock } = Book.fields

export const BookBody = Schema.Struct(Book.fields).annotate({ identifier: "Book" })

export const NewBook = Schema.Struct({ authorId, title, priceCents, stock })

export const BookChanges = Schema.Struct({
  title: Schema.optionalKey(title),
  priceCents: Schema.optionalKey(priceCents),
  stock: Schema.optionalKey(stock)
})

const BookWithAuthor = Schema.Struct({ ...Book.fields, author: Schema.Struct(Author.fields) })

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
  ...Order.fields,
  customer: Schema.Struct(Customer.fields),
  lines: Schema.Array(Schema.Struct({ ...OrderLine.fields, book: BookWithAuthor })),
  totalCents: Schema.Int
})
