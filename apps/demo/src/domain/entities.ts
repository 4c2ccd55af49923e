import * as Schema from "effect/Schema"
import { belongsTo, Entity, hasMany } from "rowbound"

const largestInteger = 2 ** 31 - 1

export const Id = Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: largestInteger }))

const Amount = Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: largestInteger }))

const Name = Schema.NonEmptyString.check(Schema.isMaxLength(200))

export class Author extends Entity("author", {
  fields: { id: Id, name: Name },
  key: "id",
  generated: ["id"]
}) {
  get books() {
    return hasMany(this, Book, "authorId", { orderBy: { title: "asc" } })
  }
}

export class Book extends Entity("book", {
  fields: { id: Id, authorId: Id, title: Name, priceCents: Amount, stock: Amount, version: Schema.Int },
  key: "id",
  generated: ["id"],
  version: "version"
}) {
  get author() {
    return belongsTo(this, Author, "authorId")
  }

  sell(quantity: number) {
    return this.with({ stock: this.stock - quantity })
  }
}

export class Customer extends Entity("customer", {
  fields: { id: Id, name: Name },
  key: "id",
  generated: ["id"]
}) {}

export class Order extends Entity("orders", {
  fields: { id: Id, customerId: Id, placedAt: Schema.Date, cancelledAt: Schema.NullOr(Schema.Date) },
  key: "id",
  generated: ["id"],
  timestamps: { created: "placedAt" },
  softDelete: "cancelledAt"
}) {
  get customer() {
    return belongsTo(this, Customer, "customerId")
  }

  get lines() {
    return hasMany(this, OrderLine, "orderId")
  }
}

export class OrderLine extends Entity("order_line", {
  fields: {
    orderId: Id,
    bookId: Id,
    quantity: Schema.Int.check(Schema.isGreaterThan(0)),
    /** The price when the order was placed. The book's own may change. */
    priceCents: Amount
  },
  key: ["orderId", "bookId"]
}) {
  get book() {
    return belongsTo(this, Book, "bookId")
  }
}

export const entities = [Author, Book, Customer, Order, OrderLine]
