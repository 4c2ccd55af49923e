import * as Effect from "effect/Effect"
import type { Orm } from "rowbound"
import * as forDrizzle from "rowbound/drizzle"
import * as forKysely from "rowbound/kysely"
import { drizzleOn, kyselyOn } from "../../connections.ts"
import { effectUnits } from "../../effect-units.ts"
import type { Form } from "../../names.ts"
import { price, type Shop, unitsLeft } from "../order.ts"
import { type Entities, entities } from "./rowbound-entities.ts"

type Placing = <Db, Select>(orm: Orm<Db, Select, never>, entities: Entities) => Shop["place"]

const withPromises: Placing =
  (orm, { Customer, Address, TaxRate, Product, Stock, Purchase, Line }) =>
  (order) =>
    orm.unit(async (uow) => {
      const ids = [...order.quantities.keys()]
      const customer = await uow.get(Customer, order.customerId)
      const address = await uow.findOne(Address, { where: { id: order.addressId, customerId: customer.id } })
      const taxRate = await uow.get(TaxRate, address.taxRateId)
      const products = await uow.getMany(Product, ids)
      const stocks = await uow.getMany(Stock, ids)
      const { purchase, lines } = price(order, customer, taxRate, products)
      await uow.saveMany(stocks.map((it) => it.with({ units: unitsLeft(order, it.productId, it.units) })))
      const added = await uow.add(Purchase, purchase)
      await uow.addMany(
        Line,
        lines.map((line) => ({ purchaseId: added.ref("id"), ...line }))
      )
    })

const withEffects: Placing = (orm, { Customer, Address, TaxRate, Product, Stock, Purchase, Line }) => {
  const unit = effectUnits(orm.layer)
  return (order) =>
    unit((uow) =>
      Effect.gen(function* () {
        const ids = [...order.quantities.keys()]
        const customer = yield* uow.get(Customer, order.customerId)
        const address = yield* uow.findOne(Address, { where: { id: order.addressId, customerId: customer.id } })
        const taxRate = yield* uow.get(TaxRate, address.taxRateId)
        const products = yield* uow.getMany(Product, ids)
        const stocks = yield* uow.getMany(Stock, ids)
        const { purchase, lines } = price(order, customer, taxRate, products)
        yield* uow.saveMany(stocks.map((it) => it.with({ units: unitsLeft(order, it.productId, it.units) })))
        const added = yield* uow.add(Purchase, purchase)
        yield* uow.addMany(
          Line,
          lines.map((line) => ({ purchaseId: added.ref("id"), ...line }))
        )
      })
    )
}

export function rowboundShop({ name, host, api }: Form, url: string): Shop {
  const placing = api === "promise" ? withPromises : withEffects
  if (host === "Kysely") {
    const { db, close } = kyselyOn({ driver: "pg", url })
    return { name, place: placing(forKysely.rowbound(db), entities.Kysely), close }
  }
  const { db, close } = drizzleOn({ driver: "pg", url })
  return { name, place: placing(forDrizzle.rowbound(db), entities.Drizzle), close }
}
