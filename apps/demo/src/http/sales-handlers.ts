import * as Effect from "effect/Effect"
import { HttpApiBuilder } from "effect/http-api"
import { unitOfWork } from "rowbound"
import type { OutOfStock } from "../domain/inventory.ts"
import { lockingUnit } from "../domain/locking.ts"
import { Orders } from "../domain/orders.ts"
import { Reports } from "../domain/reports.ts"
import { notFound } from "./answers.ts"
import { Api } from "./api.ts"

export const salesHandlers = HttpApiBuilder.group(
  Api,
  "sales",
  Effect.fn(function* (handlers) {
    const orders = yield* Orders
    const reports = yield* Reports

    return handlers.handleAll({
      placeOrder: ({ payload }) => {
        const placed = orders.place(payload.customerId, payload.items)
        return lockingUnit(Effect.flatMap(placed, (order) => orders.receipt(order.id))).pipe(
          Effect.catchTags({ NotFound: notFound, OutOfStock: (error: OutOfStock) => Effect.fail(error) }, Effect.die)
        )
      },

      getOrder: ({ params }) =>
        unitOfWork(orders.receipt(params.id)).pipe(Effect.catchTags({ NotFound: notFound }, Effect.die)),

      cancelOrder: ({ params }) =>
        lockingUnit(orders.cancel(params.id)).pipe(Effect.catchTags({ NotFound: notFound }, Effect.die)),

      salesReport: ({ query }) =>
        reports.salesByAuthor({ limit: 20, ...query }).pipe(unitOfWork.with({ readOnly: true }), Effect.orDie)
    })
  })
)
