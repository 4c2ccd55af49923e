import type { Generated } from "kysely"
import { expectChanged } from "../../checks.ts"
import { kyselyOn } from "../../connections.ts"
import { price, type Shop, unitsLeft } from "../order.ts"

export interface Tables {
  tax_rate: { id: number; region: string; percent: number }
  customer: { id: number; name: string; email: string; discount: number; created_at: Date }
  address: { id: number; customer_id: number; tax_rate_id: number; street: string; city: string }
  product: { id: number; sku: string; name: string; cents: number; active: boolean }
  stock: { product_id: number; units: number; version: number }
  purchase: {
    id: Generated<number>
    reference: string
    customer_id: number
    address_id: number
    cents: number
    placed_at: Date
  }
  purchase_line: { id: Generated<number>; purchase_id: number; product_id: number; quantity: number; cents: number }
}

export function kyselyShop(url: string): Shop {
  const { db, close } = kyselyOn<Tables>({ driver: "pg", url })
  return {
    name: "Kysely",
    async place(order) {
      const ids = [...order.quantities.keys()]
      const customer = await db
        .selectFrom("customer")
        .selectAll()
        .where("id", "=", order.customerId)
        .executeTakeFirstOrThrow()
      const address = await db
        .selectFrom("address")
        .selectAll()
        .where("id", "=", order.addressId)
        .where("customer_id", "=", customer.id)
        .executeTakeFirstOrThrow()
      const taxRate = await db
        .selectFrom("tax_rate")
        .selectAll()
        .where("id", "=", address.tax_rate_id)
        .executeTakeFirstOrThrow()
      const products = await db.selectFrom("product").selectAll().where("id", "in", ids).execute()
      const stocks = await db.selectFrom("stock").selectAll().where("product_id", "in", ids).execute()
      const { purchase, lines } = price(order, customer, taxRate, products)
      await db.transaction().execute(async (trx) => {
        for (const { product_id, units, version } of stocks) {
          const { numUpdatedRows } = await trx
            .updateTable("stock")
            .set({ units: unitsLeft(order, product_id, units), version: version + 1 })
            .where("product_id", "=", product_id)
            .where("version", "=", version)
            .executeTakeFirst()
          expectChanged(numUpdatedRows)
        }
        const { reference, customerId, addressId, cents, placedAt } = purchase
        const { id } = await trx
          .insertInto("purchase")
          .values({ reference, customer_id: customerId, address_id: addressId, cents, placed_at: placedAt })
          .returning("id")
          .executeTakeFirstOrThrow()
        const values = lines.map(({ productId, quantity, cents }) => ({
          purchase_id: id,
          product_id: productId,
          quantity,
          cents
        }))
        await trx.insertInto("purchase_line").values(values).execute()
      })
    },
    close
  }
}
