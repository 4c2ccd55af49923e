import * as Effect from "effect/Effect"
import { UnitOfWork } from "rowbound"
import { Book, Order } from "../domain/entities.ts"
import { Reports } from "../domain/reports.ts"
import { money, type Transcript } from "./transcript.ts"

export const oneObjectPerRow = Effect.fnUntraced(function* (out: Transcript) {
  const uow = yield* UnitOfWork
  const byFilter = yield* uow.find(Book, { where: { title: "Emma" } })
  const bySql = yield* uow.sql("select * from book where id = :id", { id: 1 }).one(Book)
  const sent = out.statements
  const byKey = yield* uow.get(Book, 1)
  out.result(`by filter, by SQL and by key, the same object: ${byFilter[0] === bySql && bySql === byKey}`)
  out.result(`statements for the read by key: ${out.statements - sent}`)
})

export const manyReferences = Effect.fnUntraced(function* (out: Transcript) {
  const uow = yield* UnitOfWork
  const orders = yield* uow.find(Order, { orderBy: { id: "asc" }, limit: 100 })
  const sent = out.statements
  const customers = yield* Effect.forEach(orders, (order) => order.customer, { concurrency: "unbounded" })
  out.result(`order.customer for ${orders.length} orders: ${customers.at(0)?.name} to ${customers.at(-1)?.name}`)
  out.result(`statements for ${customers.length} references: ${out.statements - sent}`)
})

export const salesReport = Effect.fnUntraced(function* (out: Transcript) {
  const reports = yield* Reports
  for (const { author, copies, revenueCents } of yield* reports.salesByAuthor({ limit: 3 })) {
    out.result(`${author.padEnd(16)} ${copies} copies  ${money(revenueCents)}`)
  }
})
