import type { Selectable } from "kysely"
import { expectChanged, present } from "../../checks.ts"
import { inTransaction, pgPool } from "../../connections.ts"
import { price, type Shop, unitsLeft } from "../order.ts"
import type { Tables } from "./kysely.ts"

const takeStock = `update stock set units = v.units, version = stock.version + 1
  from unnest($1::int[], $2::int[], $3::int[]) as v(product_id, version, units)
  where stock.product_id = v.product_id and stock.version = v.version`

const insertPurchase = `insert into purchase (reference, customer_id, address_id, cents, placed_at)
  values ($1, $2, $3, $4, $5) returning id`

const insertLines = `insert into purchase_line (purchase_id, product_id, quantity, cents)
  select $1, * from unnest($2::int[], $3::int[], $4::int[])`

export function pgShop(url: string): Shop {
  const pool = pgPool(url)
  const select = async <T extends keyof Tables>(
    table: T,
    where: string,
    ...values: unknown[]
  ): Promise<Selectable<Tables[T]>[]> => (await pool.query(`select * from ${table} where ${where}`, values)).rows
  return {
    name: "By hand",
    async place(order) {
      const ids = [...order.quantities.keys()]
      const customer = present((await select("customer", "id = $1", order.customerId))[0])
      const address = present(
        (await select("address", "id = $1 and customer_id = $2", order.addressId, customer.id))[0]
      )
      const taxRate = present((await select("tax_rate", "id = $1", address.tax_rate_id))[0])
      const products = await select("product", "id = any($1)", ids)
      const stocks = await select("stock", "product_id = any($1)", ids)
      const { purchase, lines } = price(order, customer, taxRate, products)
      await inTransaction(pool, async (client) => {
        const taken = await client.query(takeStock, [
          stocks.map((it) => it.product_id),
          stocks.map((it) => it.version),
          stocks.map((it) => unitsLeft(order, it.product_id, it.units))
        ])
        expectChanged(taken.rowCount, stocks.length)
        const { reference, customerId, addressId, cents, placedAt } = purchase
        const { rows } = await client.query<{ id: number }>(insertPurchase, [
          reference,
          customerId,
          addressId,
          cents,
          placedAt
        ])
        await client.query(insertLines, [
          present(rows[0]).id,
          lines.map((it) => it.productId),
          lines.map((it) => it.quantity),
          lines.map((it) => it.cents)
        ])
      })
    },
    close: () => pool.end()
  }
}
